// The grid of courses against groups: saving in place, arrow keys, and headings that stay in view.
"use strict";

const grid = document.getElementById("grid");
const toast = document.getElementById("toast");
const dialog = document.getElementById("question");
const saveMillis = 20000;

function send(fields) {
  return fetch(grid.getAttribute("action"), {
    method: "POST",
    headers: { Prefer: "return=minimal" },
    body: new URLSearchParams(fields),
    redirect: "manual",
    signal: AbortSignal.timeout(saveMillis),
  });
}

// ask shows the server's confirmation, and gives its fields if the admin agrees.
function ask(page) {
  const form = page.querySelector("main form");
  const title = Object.assign(document.createElement("h2"), { id: "question-title", textContent: page.querySelector("h1").textContent });
  form.querySelector(".pad").prepend(title, ...page.querySelectorAll("main > .notice.bad"));
  form.method = "dialog";
  form.querySelector("button").value = "yes";
  form.querySelector("button").autofocus = true;
  form.querySelector("footer a").addEventListener("click", (event) => {
    event.preventDefault();
    dialog.close();
  });
  dialog.replaceChildren(form);
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => dialog.addEventListener("close", () => resolve(dialog.returnValue ? new FormData(form) : null), { once: true }));
}

// save gives true if the change was made, false if the admin declined, and otherwise why it failed.
async function save(fields) {
  try {
    const response = await send(fields);
    if (response.status === 204) return true;
    if (response.type === "opaqueredirect") return toast.dataset.signedOut;
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    if (!page.querySelector("main input[name=confirm]")) {
      return page.querySelector("main .notice.bad, main .problem, main > p")?.textContent ?? toast.dataset.noAnswer;
    }
    while (dialog.open) await new Promise((resolve) => dialog.addEventListener("close", resolve, { once: true }));
    const agreed = await ask(page);
    return agreed ? save(agreed) : false;
  } catch {
    return toast.dataset.noAnswer;
  }
}

// The toast names every cell that failed, until each has been saved after all.
const failures = new Map();
function showFailures() {
  const lines = [...failures].map(([cell, why]) => toast.dataset.failed.replace("{}", () => cell.getAttribute("aria-label")) + " " + why);
  toast.firstElementChild.replaceChildren(...lines.map((textContent) => Object.assign(document.createElement("p"), { textContent })));
  toast.hidden = !lines.length;
}

async function toggle(event) {
  const cell = event.submitter;
  if (!cell.matches(".toggle")) return;
  event.preventDefault();
  if (cell.hasAttribute("aria-busy")) return;
  cell.setAttribute("aria-busy", "true");
  const saved = await save({ [cell.name]: cell.value });
  cell.removeAttribute("aria-busy");
  if (saved === true) {
    cell.setAttribute("aria-pressed", cell.name === "open");
    cell.name = cell.name === "open" ? "close" : "open";
  }
  typeof saved === "string" ? failures.set(cell, saved) : failures.delete(cell);
  cell.classList.toggle("failed", failures.has(cell));
  showFailures();
}

// The cells are one stop for Tab, and the arrow keys move among them.
function moveByKeys() {
  const rows = all("tbody tr", grid).map((row) => all(".toggle", row));
  let current = rows[0][0];
  for (const cell of rows.flat().slice(1)) cell.tabIndex = -1;
  grid.addEventListener("focusin", ({ target }) => {
    if (target.matches(".toggle")) {
      current.tabIndex = -1;
      (current = target).tabIndex = 0;
    }
    if (target.matches(":focus-visible") && !target.closest("tbody th")) target.scrollIntoView({ block: "nearest", inline: "nearest" });
  });
  grid.addEventListener("keydown", (event) => {
    if (event.target !== current || event.altKey || event.metaKey) return;
    const y = rows.findIndex((row) => row.includes(current));
    const x = rows[y].indexOf(current);
    const right = document.dir === "rtl" ? -1 : 1;
    const to = {
      ArrowUp: [y - 1, x], ArrowDown: [y + 1, x], ArrowLeft: [y, x - right], ArrowRight: [y, x + right],
      Home: [y, 0], End: [y, rows[y].length - 1], PageUp: [0, x], PageDown: [rows.length - 1, x],
    }[event.key];
    if (!to) return;
    event.preventDefault();
    rows[to[0]]?.[to[1]]?.focus({ preventScroll: true });
  });
}

// CSS pins headings to the box that scrolls sideways, and not to the window. So a grid that fits gets no such
// box, and one that does not is told how much of it lies above the window.
function pinHeadings() {
  const corner = grid.querySelector("th");
  const follow = () => grid.style.setProperty("--above", (grid.matches(".fits") ? 0 : Math.max(0, -grid.getBoundingClientRect().top)) + "px");
  const measure = () => {
    grid.classList.toggle("fits", grid.querySelector("table").offsetWidth <= grid.offsetWidth);
    grid.style.setProperty("--pinned-width", corner.offsetWidth + "px");
    grid.style.setProperty("--pinned-height", corner.offsetHeight + "px");
    follow();
  };
  grid.classList.add("followed");
  new ResizeObserver(measure).observe(grid);
  addEventListener("scroll", follow, { passive: true });
  measure();
}

if (grid) {
  grid.addEventListener("submit", toggle);
  toast.querySelector("button").addEventListener("click", () => (toast.hidden = true));
  moveByKeys();
  pinHeadings();
}
