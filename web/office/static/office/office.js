// A page that shows work in progress reloads until it is done.
if (document.querySelector("[data-in-progress]")) {
  setTimeout(() => location.reload(), 2000);
}

// On a phone the menu stands above the page, so it starts folded.
if (matchMedia("(max-width: 900px)").matches) {
  document.querySelectorAll("#menu details").forEach((section) => (section.open = false));
}

// A step's preview stands below its form, which may be longer than the screen.
const preview = document.querySelector(".step form .preview");
preview?.scrollIntoView({ block: preview.offsetHeight > innerHeight ? "start" : "center" });

// A preview answers a POST, which "Back" could only send again. As a plain address it opens the form anew.
if (document.querySelector("#content form[method=post]")) {
  history.replaceState(null, "", location.href);
}
