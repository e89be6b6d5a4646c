// Conveniences only: every page works without this file.
"use strict";

// A sign-in link carries its token in the fragment, which reaches no server and so no log.
function signInByLink() {
  const form = document.getElementById("sign-in");
  const token = new URLSearchParams(location.hash.slice(1)).get("token");
  if (!form || !token) return;
  history.replaceState(null, "", location.pathname + location.search);
  form.elements.token.value = token;
  if (form.hasAttribute("data-trusted")) form.submit();
}
signInByLink();
addEventListener("hashchange", signInByLink);

// A cell of the grid saves in place, so that focus and scrolling stay where they are.
document.getElementById("grid")?.addEventListener("submit", async (event) => {
  const form = event.target;
  const cell = event.submitter;
  if (cell.hasAttribute("data-failed")) return;
  event.preventDefault();
  if (cell.hasAttribute("aria-busy")) return;
  cell.setAttribute("aria-busy", "true");
  const response = await fetch(form.getAttribute("action"), {
    method: "POST",
    headers: { Prefer: "return=minimal" },
    body: new URLSearchParams({ [cell.name]: cell.value }),
    redirect: "manual",
  }).catch(() => null);
  cell.removeAttribute("aria-busy");
  if (response?.status !== 204) {
    // An ordinary submission shows what went wrong.
    cell.setAttribute("data-failed", "");
    form.requestSubmit(cell);
    return;
  }
  const granted = cell.name === "grant";
  cell.setAttribute("aria-pressed", granted);
  cell.name = granted ? "revoke" : "grant";
});

for (const all of document.querySelectorAll("input[data-all]")) {
  all.hidden = false;
  all.addEventListener("change", () => {
    for (const box of all.closest("table").querySelectorAll("tbody input[type=checkbox]")) box.checked = all.checked;
  });
}

for (const button of document.querySelectorAll("button[data-copy]")) {
  button.hidden = !navigator.clipboard;
  button.addEventListener("click", async () => {
    await navigator.clipboard.writeText(document.getElementById(button.dataset.copy).textContent);
    button.textContent = button.dataset.done;
  });
}
