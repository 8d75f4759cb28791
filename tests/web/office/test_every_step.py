from django.apps import apps
from django.contrib import admin

from common.framework.ways_back import Final, Undo


def fault_of(step, pages, *, is_of_list):
    match step.way_back:
        case Final(reason=reason):
            return None if len(str(reason).split()) >= 3 else "gives no reason"
        case Undo(slug=slug, model=model, of_list=of_list):
            if is_of_list and not (model or of_list):
                return "has no row on which its undo could be offered"
            offering = admin.site.get_model_admin(apps.get_model(model)) if model else pages
            if slug not in [each.slug for each in (offering.list_steps if of_list else offering.steps)]:
                return f"names the undo {slug!r}, which {offering.opts.label_lower} does not offer"
            return None
    return "has neither an undo nor a reason"


def test_every_step_has_an_undo_or_says_why_not():
    faults = {
        f"{pages.opts.label_lower} {step.slug}": fault_of(step, pages, is_of_list=step not in pages.steps)
        for pages in admin.site._registry.values()
        for step in (*pages.steps, *pages.list_steps)
    }
    assert len(faults) > 100
    assert "\n".join(f"{name} {fault}" for name, fault in faults.items() if fault) == ""
