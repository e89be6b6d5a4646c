// Conveniences only: every page works without this file.
"use strict";

const all = (selector, within = document) => [...within.querySelectorAll(selector)];

// What a tab remembers between pages. A browser may refuse to store anything.
const memory = {
  get(key) {
    try { return JSON.parse(sessionStorage.getItem(key)); } catch { return null; }
  },
  set(key, value) {
    try { sessionStorage.setItem(key, JSON.stringify(value)); } catch { /* it is forgotten */ }
  },
};

// The server writes times in this zone, from the page after sign-in on.
document.cookie = `gateway_zone=${Intl.DateTimeFormat().resolvedOptions().timeZone}; path=/console/; max-age=31536000; samesite=lax`;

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

// The server acts on a form once, but a second click would cost the answer to the first, such as a new token.
const doubleClickMillis = 2000;
let lastSent = {};
addEventListener("submit", (event) => {
  if (event.defaultPrevented || event.target.method !== "post") return;
  if (lastSent.by === event.submitter && event.timeStamp - lastSent.at < doubleClickMillis) event.preventDefault();
  else lastSent = { by: event.submitter, at: event.timeStamp };
});

// The link back to a list leads to it as it was left.
memory.set("query " + location.pathname, location.search);
for (const back of all("a.back")) back.search ||= memory.get("query " + back.pathname) ?? "";

// A date says at what moment it ends, on the admin's own clock.
for (const input of all("input[data-ends]")) {
  const hint = input.parentElement.querySelector(".hint");
  const general = hint.textContent;
  const tell = () => {
    const at = input.valueAsDate;
    const kept = input.value === input.defaultValue; // what is stored may have a time of day
    hint.textContent = at && !kept && at.getUTCFullYear() >= 1000 ? input.dataset.ends.replace("{}", moment(at)) : general;
  };
  input.addEventListener("input", tell);
}

function moment(at) {
  const two = "2-digit";
  const format = new Intl.DateTimeFormat("en", { year: "numeric", month: two, day: two, hour: two, minute: two, hourCycle: "h23", timeZoneName: "short" });
  const p = Object.fromEntries(format.formatToParts(at).map((part) => [part.type, part.value]));
  return `${p.year}-${p.month}-${p.day} ${p.hour}:${p.minute} ${p.timeZoneName}`;
}

// Ticks last from page to page of one list, until its filters change or an action is done.
function keepTicks(form) {
  const boxes = all("tbody input[type=checkbox]", form);
  const wholePage = form.querySelector("input[data-all]");
  const wholeList = form.elements.scope;
  const counter = document.getElementById("ticked");
  const clear = document.getElementById("untick");
  const nameOf = (box) => box.name + "=" + box.value;
  const query = new URLSearchParams(location.search);
  query.delete("page");
  const list = location.pathname + [...query].filter(([, value]) => value).sort();

  let kept = memory.get("ticks");
  if (kept?.list !== list || document.querySelector(".notice.good")) kept = null;
  const ticks = new Set([...(kept?.ticks ?? []), ...boxes.filter((box) => box.defaultChecked).map(nameOf)]);
  wholeList.checked = wholeList.defaultChecked || !!kept?.all;

  function show() {
    for (const box of boxes) box.checked = wholeList.checked || ticks.has(nameOf(box));
    wholePage.checked = boxes.every((box) => box.checked);
    wholePage.indeterminate = !wholePage.checked && boxes.some((box) => box.checked);
    const count = wholeList.checked ? wholeList.dataset.count : ticks.size;
    counter.textContent = count ? counter.dataset.text.replace("{}", count) : "";
    clear.classList.toggle("idle", !count);
    form.toggleAttribute("data-ticked", !!count);
    memory.set("ticks", { list, ticks: [...ticks], all: wholeList.checked });
  }
  function read() {
    wholeList.checked = false;
    for (const box of boxes) box.checked ? ticks.add(nameOf(box)) : ticks.delete(nameOf(box));
    show();
  }
  for (const box of boxes) box.addEventListener("change", read);
  wholePage.addEventListener("change", () => {
    for (const box of boxes) box.checked = wholePage.checked;
    read();
  });
  wholeList.addEventListener("change", () => {
    ticks.clear();
    show();
  });
  clear.addEventListener("click", () => {
    wholeList.checked = false;
    ticks.clear();
    show();
  });
  form.addEventListener("formdata", ({ formData }) => {
    const here = new Set(boxes.map(nameOf));
    for (const tick of ticks) if (!here.has(tick)) formData.append(...tick.split(/=(.*)/, 2));
  });
  wholePage.hidden = clear.hidden = false;
  addEventListener("pageshow", show); // after the browser has restored its own idea of the boxes
  show();
}
all("form#bulk").forEach(keepTicks);

for (const button of all("button[data-copy]")) {
  button.hidden = !navigator.clipboard;
  button.addEventListener("click", async () => {
    await navigator.clipboard.writeText(document.getElementById(button.dataset.copy).textContent);
    button.textContent = button.dataset.done;
  });
}
