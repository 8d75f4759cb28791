def test_the_audit_neither_holds_up_a_run_nor_takes_it_for_damage(installation):
    installation.python("from tests.faults import story; story.a_run_commits_during_the_audit()")
