// Keeps #live current while the server marks it as busy. Without this file, the page has a link to refresh it.
"use strict";

const liveEveryMillis = 2000;

async function keepLive() {
  const live = document.getElementById("live");
  if (!live.hasAttribute("data-busy")) return;
  try {
    if (!document.hidden) {
      const answer = await fetch(location.href);
      const fresh = new DOMParser().parseFromString(await answer.text(), "text/html").getElementById("live");
      if (answer.redirected || answer.status === 404) return; // signed out, or the group has gone
      if (fresh && !live.matches(":active")) replaceKeepingFocus(live, fresh);
    }
  } catch { /* the next try may get through */ }
  setTimeout(keepLive, liveEveryMillis);
}

function replaceKeepingFocus(old, fresh) {
  const identity = (control) => [control.href, control.name, control.value].join();
  const focused = old.contains(document.activeElement) && identity(document.activeElement);
  old.replaceWith(fresh);
  [...fresh.querySelectorAll("a, button")].find((control) => identity(control) === focused)?.focus({ preventScroll: true });
}

setTimeout(keepLive, liveEveryMillis / 2);
