// Choosing another price rule fetches its fields at once. Without this script the button does that.
const button = document.querySelector("button[name=_rule]");
const rule = document.getElementById("id_rule");
if (button && rule) {
  button.parentElement.hidden = true;
  rule.addEventListener("change", () => button.click());
}
