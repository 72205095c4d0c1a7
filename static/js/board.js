// Picking up and dropping pupils by mouse, keyboard or tap. The server works out every offer and redraws the board.
"use strict";

document.addEventListener("DOMContentLoaded", () => {
  const DRAG_AFTER_PX = 5;
  const SCROLL_EDGE_PX = 50;
  const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

  const byId = (id) => document.getElementById(id);
  const all = (selector) => [...document.querySelectorAll(selector)];
  const bar = () => byId("board-bar");
  const action = (name) => bar().querySelector(`button[value="${name}"]`);
  const element = (tag, className, textContent = "") => Object.assign(document.createElement(tag), { className, textContent });

  let held = null; // {chip, offers, ready}
  let drag = null; // {chip, x, y, ghost}
  let isSaving = false;
  let refocus = [];

  // Outside the part that is redrawn, or screen readers would not notice its changes.
  const announcer = element("p", "visually-hidden");
  announcer.setAttribute("aria-live", "polite");
  document.body.append(announcer);

  function say(text, warning = "") {
    byId("board-status").replaceChildren(text, " ", element("strong", "bad", warning));
    announcer.textContent = `${text} ${warning}`;
  }

  // Holding a pupil

  function pickUp(chip) {
    letGo();
    const { pupil, spot = "" } = chip.dataset;
    const form = bar();
    form.elements.pupil.value = pupil;
    form.elements.spot.value = spot;
    chip.setAttribute("aria-pressed", "true");
    for (const visit of all(`.chip[data-pupil="${pupil}"]`)) visit.classList.add("sibling");
    action("pin").textContent = "pinned" in chip.dataset ? form.dataset.unpin : form.dataset.pin;
    action("pin").hidden = action("take_out").hidden = !spot;
    byId("board-places").href = form.dataset.placeUrl.replace("/pupils/0/", `/pupils/${pupil}/`);
    showActions(true);
    say(`${chip.querySelector("bdi").textContent}. ${form.dataset.choose}`);
    held = { chip, offers: {} };
    held.ready = fetchOffers(held, { pupil, spot, revision: form.elements.revision.value, near: form.elements.near.value });
  }

  async function fetchOffers(holding, question) {
    try {
      const response = await fetch(`${bar().dataset.offersUrl}?${new URLSearchParams(question)}`);
      // A session that has ended answers with the login page.
      if (response.redirected) return location.reload();
      const answer = await response.json();
      if (holding !== held) return;
      if (answer.is_stale) return redraw(question);
      holding.offers = answer.offers;
      all("#board [data-spot]").forEach(showOffer);
      explain(document.querySelector("#board [data-spot]:hover"));
    } catch {
      letGo();
      say("", bar().dataset.failed);
    }
  }

  function redraw({ revision, near }) {
    letGo();
    const url = `${bar().getAttribute("action")}?${new URLSearchParams({ revision, near })}`;
    htmx.ajax("GET", url, { target: "#main", select: "#main", swap: "outerHTML" });
  }

  function showOffer(place) {
    const offer = held.offers[place.dataset.spot];
    if (!offer) return;
    const isSameDay = place.parentNode === held.chip.parentNode;
    const kind = place.matches(".chip") ? (isSameDay ? "↕ " : "⇄ ") : "";
    place.classList.add(offer.fits ? "fits" : "breaks");
    place.append(element("span", "offer", `${offer.fits ? "✓" : "⚠"} ${kind}${offer.km}`));
    place.disabled = false;
  }

  function explain(place) {
    const offer = held?.offers[place?.dataset.spot];
    if (offer) say(`${offer.does} ${offer.km}. ${offer.fits ? bar().dataset.fits : ""}`, offer.faults);
  }

  function showActions(isHolding) {
    byId("board-holding").hidden = !isHolding;
    byId("board-idle").hidden = isHolding;
  }

  function letGo() {
    if (!held) return;
    held.chip.setAttribute("aria-pressed", "false");
    if (document.activeElement.matches(".slot, #board-holding *")) held.chip.focus();
    setTabStop(held.chip);
    for (const offer of all(".offer")) offer.remove();
    for (const place of all(".sibling, .fits, .breaks")) place.classList.remove("sibling", "fits", "breaks");
    for (const slot of all(".slot")) slot.disabled = true;
    bar().elements.pupil.value = bar().elements.spot.value = "";
    showActions(false);
    say("");
    held = null;
  }

  async function dropOn(place) {
    const holding = held;
    await holding.ready;
    if (holding !== held || isSaving) return;
    if (!held.offers[place?.dataset.spot]) return letGo();
    bar().elements.target.value = place.dataset.spot;
    action("drop").click();
  }

  // Click, tap and Enter

  let wasTouch = false;
  let explained = null;

  document.addEventListener("click", ({ target }) => {
    if (target.closest("#board-cancel")) return letGo();
    const place = target.closest(".chip, .slot");
    if (!place || isSaving || drag?.ghost) return;
    if (place === held?.chip) return letGo();
    if (!held || !place.dataset.spot || place.matches(".sibling")) return pickUp(place);
    // A finger cannot hover, so the first tap on a place that breaks a rule says which, and the second drops.
    if (wasTouch && place.matches(".breaks") && place !== explained) return explain((explained = place));
    explained = null;
    dropOn(place);
  });

  // Dragging. It is for the mouse alone, so that a finger still scrolls.

  function placeAt(x, y) {
    const found = document.elementFromPoint(x, y);
    return found?.closest(".chip, .slot") ?? found?.closest(".board-day")?.querySelector(".slot");
  }

  function scrollNearEdges() {
    if (!drag?.ghost) return;
    const bottom = Math.min(bar().getBoundingClientRect().top, innerHeight - SCROLL_EDGE_PX);
    const beyond = Math.min(drag.y - SCROLL_EDGE_PX, 0) + Math.max(drag.y - bottom, 0);
    scrollBy(0, beyond / 3);
    requestAnimationFrame(scrollNearEdges);
  }

  function endDrag() {
    drag?.ghost?.remove();
    drag = null;
  }

  document.addEventListener("pointerdown", (event) => {
    wasTouch = event.pointerType === "touch";
    const chip = event.target.closest(".chip");
    if (chip && !wasTouch && event.button === 0 && !isSaving) drag = { chip, x: event.clientX, y: event.clientY };
  });

  document.addEventListener("pointermove", ({ clientX: x, clientY: y }) => {
    if (!drag || (!drag.ghost && Math.hypot(x - drag.x, y - drag.y) < DRAG_AFTER_PX)) return;
    if (!drag.ghost) {
      drag.ghost = element("div", "chip ghost");
      drag.ghost.append(drag.chip.querySelector("bdi").cloneNode(true));
      document.body.append(drag.ghost);
      if (drag.chip !== held?.chip) pickUp(drag.chip);
      requestAnimationFrame(scrollNearEdges);
    }
    Object.assign(drag, { x, y });
    Object.assign(drag.ghost.style, { left: `${x + 12}px`, top: `${y + 12}px` });
  });

  document.addEventListener("pointerup", ({ clientX, clientY }) => {
    if (!drag?.ghost) return endDrag();
    const place = placeAt(clientX, clientY);
    if (held && place !== held.chip) dropOn(place);
    // After the click that follows, which is part of this drag.
    setTimeout(endDrag);
  });
  document.addEventListener("pointercancel", endDrag);
  document.addEventListener("pointerover", ({ target }) => explain(target.closest("[data-spot]")));

  // The keyboard. The board is one tab stop, inside which the arrows move.

  function setTabStop(stop) {
    if (!stop?.closest("#board")) return;
    for (const other of all("#board [tabindex='0']")) other.tabIndex = -1;
    stop.tabIndex = 0;
  }

  function neighbour(from, [dx, dy]) {
    const centre = (node) => (({ x, y, width, height }) => [x + width / 2, y + height / 2])(node.getBoundingClientRect());
    const [x, y] = centre(from);
    let [best, least] = [null, Infinity];
    for (const stop of all(held ? "#board :is(.fits, .breaks, .sibling)" : "#board :is(.chip, a)")) {
      const [stopX, stopY] = centre(stop);
      const ahead = (stopX - x) * dx + (stopY - y) * dy;
      const aside = Math.abs((stopX - x) * dy + (stopY - y) * dx);
      const leavesRow = dx !== 0 && stop.closest(".board-row") !== from.closest(".board-row");
      const distance = ahead + aside * (dx ? 0.5 : 20) + (leavesRow ? 1e5 : 0);
      if (ahead > 10 && distance < least) [best, least] = [stop, distance];
    }
    return best;
  }

  function inOtherWeek(from, key) {
    const row = from.closest(".board-row");
    const other = key === "PageDown" ? row?.nextElementSibling : row?.previousElementSibling;
    const column = [...(row?.children ?? [])].indexOf(from.closest(".board-row > *"));
    return other?.children[column]?.querySelector(held ? ".slot:enabled" : ".chip") ?? other?.querySelector(held ? ":enabled" : "a");
  }

  document.addEventListener("keydown", (event) => {
    const { key, target } = event;
    if (key === "Escape") return letGo();
    if ((event.ctrlKey || event.metaKey) && ["z", "y"].includes(key.toLowerCase())) {
      event.preventDefault();
      letGo();
      return action(key.toLowerCase() === "y" || event.shiftKey ? "redo" : "undo").click();
    }
    if (event.altKey || !target.closest("#board, .board-waiting")) return;
    if (key in ARROWS || key === "PageUp" || key === "PageDown") {
      event.preventDefault();
      (key in ARROWS ? neighbour(target, ARROWS[key]) : inOtherWeek(target, key))?.focus();
    }
  });

  document.addEventListener("focusin", ({ target }) => {
    setTabStop(target);
    explain(target);
  });

  // Saving

  function start() {
    for (const stop of all("#board :is(button, a)")) stop.tabIndex = -1;
    setTabStop(document.querySelector("#board .chip") ?? document.querySelector("#board a"));
  }

  document.addEventListener("htmx:beforeRequest", (event) => {
    if (isSaving) return event.preventDefault();
    isSaving = true;
    const { pupil, target } = bar().elements;
    const day = target.value.split("-").slice(0, 2).join("-");
    const chip = `.chip[data-pupil="${pupil.value || document.activeElement.dataset.pupil}"]`;
    const button = `#board-idle button[value="${document.activeElement.value}"]:enabled`;
    refocus = [`${chip}[data-spot^="${day}-"]`, chip, button, "#board-idle button:enabled"];
  });

  document.addEventListener("htmx:afterSwap", () => {
    [held, isSaving] = [null, false];
    start();
    refocus.map((selector) => document.querySelector(selector)).find(Boolean)?.focus({ preventScroll: true });
    announcer.textContent = byId("board-status").textContent;
  });

  for (const failure of ["htmx:sendError", "htmx:responseError"]) {
    document.addEventListener(failure, () => {
      isSaving = false;
      letGo();
      say("", bar().dataset.failed);
    });
  }

  start();
});
