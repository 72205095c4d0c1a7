// Holding a visit and dropping it. The server works out every offer and redraws the board.
// board-pointer.js and board-keyboard.js say what is aimed at: a visit, a day, or a time in a day.
"use strict";

const boardHand = (() => {
  const ASK_AFTER_MS = 120;
  const { STEP_MINUTES, all, place, timesOf } = boardLayout;

  const byId = (id) => document.getElementById(id);
  const bar = () => byId("board-bar");
  const action = (name) => bar().querySelector(`button[value="${name}"]`);
  const element = (tag, className, textContent = "") => Object.assign(document.createElement(tag), { className, textContent });
  const clock = (minutes) => [minutes / 60, minutes % 60].map((part) => String(Math.floor(part)).padStart(2, "0")).join(":");

  let held = null; // {chip, offers, openings, ready, aim}
  let isSaving = false;
  let refocus = [];
  let asking = null;

  // Outside the part that is redrawn, or screen readers would not notice its changes.
  const announcer = element("p", "visually-hidden");
  announcer.setAttribute("aria-live", "polite");

  function say(text, warning = "") {
    byId("board-status").replaceChildren(text, " ", element("strong", "bad", warning));
    announcer.textContent = `${text} ${warning}`;
  }

  // Picking up

  function pickUp(chip) {
    letGo();
    const { pupil, spot = "" } = chip.dataset;
    const form = bar();
    const [pupilId, support = 0] = pupil.split(".");
    form.elements.pupil.value = pupil;
    form.elements.spot.value = spot;
    chip.setAttribute("aria-pressed", "true");
    for (const other of all(".chip")) other.classList.toggle("sibling", other.dataset.pupil === pupil);
    action("pin").textContent = "pinned" in chip.dataset ? form.dataset.unpin : form.dataset.pin;
    action("pin").hidden = action("take_out").hidden = !spot;
    action("agree").textContent = "agreed" in chip.dataset ? form.dataset.free : form.dataset.agree;
    action("agree").hidden = byId("board-start").hidden = !spot;
    byId("board-start").firstChild.value = spot && clock(timesOf(chip).start);
    byId("board-places").href = `${form.dataset.placeUrl.replace("/pupils/0/", `/pupils/${pupilId}/`)}?support=${support}&date=${form.elements.date.value}`;
    showHolding(true);
    say(`${chip.querySelector("bdi").textContent}. ${form.dataset.choose}`, chip.dataset.faults);
    held = { chip, offers: {}, openings: new Map(), aim: null };
    held.ready = fetchOffers();
  }

  function showHolding(isHolding) {
    byId("board-holding").hidden = !isHolding;
    byId("board-idle").hidden = isHolding;
    byId("board").classList.toggle("holding", isHolding);
  }

  function letGo() {
    if (!held) return;
    const { chip } = held;
    held = null;
    chip.setAttribute("aria-pressed", "false");
    if (document.activeElement.matches(".opening, #board-holding *")) chip.focus();
    for (const added of all(".offer, .opening, .preview")) added.remove();
    for (const spot of all(".sibling, .found, .fits, .breaks")) spot.classList.remove("sibling", "found", "fits", "breaks");
    for (const name of ["pupil", "spot", "start", "week"]) bar().elements[name].value = "";
    showHolding(false);
    say("");
    document.dispatchEvent(new Event("board:shown"));
  }

  // Offers

  async function ask(question) {
    const holding = held;
    const { pupil, spot, revision, date, near, day } = Object.fromEntries(new FormData(bar()));
    const url = (path, query) => `${path}?${new URLSearchParams({ revision, date, near, day, ...query })}`;
    try {
      const response = await fetch(url(bar().dataset.offersUrl, { pupil, spot, ...question }));
      // A session that has ended answers with the login page.
      if (response.redirected) return location.reload();
      const answer = await response.json();
      if (holding !== held || isSaving) return;
      if (!answer.is_stale) return answer;
      letGo();
      htmx.ajax("GET", url(bar().getAttribute("action")), { target: "#main", select: "#main", swap: "outerHTML" });
    } catch {
      letGo();
      say("", bar().dataset.failed);
    }
  }

  async function fetchOffers() {
    const answer = await ask({});
    if (!answer) return;
    held.offers = answer.offers;
    all("#board [data-spot]").forEach(showOffer);
    showOpenings(answer.openings);
    const swaps = Object.entries(answer.offers).map(([lane, offer]) => ({ ...offer, lane }));
    const fitting = [...answer.openings, ...swaps].filter(({ fits }) => fits);
    for (const tab of all("[data-show]")) {
      const own = fitting.filter(({ lane }) => lane.split("-")[1] === tab.dataset.show);
      if (own.length) mark(tab, own.reduce((best, offer) => (offer.metres < best.metres ? offer : best)));
    }
    if (!fitting.length) say(`${held.chip.querySelector("bdi").textContent}. ${bar().dataset.nowhere}`, held.chip.dataset.faults);
    document.dispatchEvent(new Event("board:offered"));
  }

  function mark(spot, offer, sign = "") {
    spot.classList.add(offer.fits ? "fits" : "breaks");
    spot.dataset.grade = offer.grade;
    spot.append(element("span", "offer", `${offer.fits ? "✓" : "⚠"} ${sign}${offer.km}`));
  }

  function showOffer(spot) {
    const offer = held.offers[spot.dataset.spot];
    if (!offer) return;
    mark(spot, offer, spot.parentNode === held.chip.parentNode ? "↕ " : "⇄ ");
  }

  function showOpenings(offers) {
    for (const offer of offers) {
      const opening = Object.assign(element("button", "opening"), { type: "button", tabIndex: -1 });
      const [start, end] = [offer.starts[0][0], offer.starts.at(-1)[1] + offer.minutes];
      opening.append(element("span", "when", `${clock(start)}–${clock(end)}`));
      mark(opening, offer, offer.week === "AB" ? "" : `${offer.week} `);
      place(opening, { start, end, week: offer.week });
      document.querySelector(`[data-lane="${offer.lane}"] .lane`).append(opening);
      held.openings.set(opening, offer);
    }
  }

  // Aiming

  function minutesHeld() {
    if (!held.chip.dataset.at) return held.openings.values().next().value?.minutes ?? 50;
    const { start, end } = timesOf(held.chip);
    return end - start;
  }

  function startsOf(opening) {
    return held.openings.get(opening).starts.flatMap(([first, last]) => {
      const starts = [first];
      for (let at = first - (first % STEP_MINUTES) + STEP_MINUTES; at <= last; at += STEP_MINUTES) starts.push(at);
      return starts;
    });
  }

  // `wanted` is the start that the pointer asks for. Without one, an opening gives its best.
  function aimOf(spot, wanted) {
    if (!held || !spot) return null;
    if (spot.dataset.spot) return spot.matches(".sibling") ? null : { target: spot.dataset.spot, offer: held.offers[spot.dataset.spot] };
    const lane = spot.closest(".board-day");
    const offer = held.openings.get(spot);
    if (offer) {
      const nearest = (best, at) => (Math.abs(at - wanted) < Math.abs(best - wanted) ? at : best);
      const start = wanted === undefined ? offer.start : startsOf(spot).reduce(nearest);
      return { target: offer.lane, lane, start, week: offer.week, offer: start === offer.start ? offer : { ...offer, does: null } };
    }
    if (!lane || wanted === undefined) return null;
    return { target: lane.dataset.lane, lane, start: Math.round(wanted / STEP_MINUTES) * STEP_MINUTES };
  }

  const fieldsOf = ({ target, start, week = "" }) => ({ target, start: start === undefined ? "" : clock(start), week });

  function aimAt(aim) {
    if (!held || isSaving || JSON.stringify(aim && fieldsOf(aim)) === JSON.stringify(held.aim && fieldsOf(held.aim))) return;
    held.aim = aim;
    clearTimeout(asking);
    for (const preview of all(".preview")) preview.remove();
    if (!aim) return;
    const preview = element("span", "preview", aim.lane ? clock(aim.start) : "");
    if (aim.lane) {
      const week = aim.week ?? (held.chip.dataset.at ? timesOf(held.chip).week : "AB");
      place(preview, { start: aim.start, end: aim.start + minutesHeld(), week });
      aim.lane.querySelector(".lane").append(preview);
    }
    const explain = (offer) => {
      if (held?.aim !== aim || !offer) return;
      preview.classList.toggle("wrong", !offer.fits);
      say(`${offer.does} ${offer.km}. ${offer.fits ? bar().dataset.fits : ""}`, offer.faults);
    };
    if (aim.offer?.does) explain(aim.offer);
    else asking = setTimeout(async () => held?.aim === aim && explain((await ask(fieldsOf(aim)))?.offer), ASK_AFTER_MS);
  }

  // `aiming` is called once the offers are there, so that a quick drop lands where a slow one would.
  async function drop(aiming) {
    const holding = held;
    await holding.ready;
    if (holding !== held || isSaving) return;
    const aim = aiming();
    const offer = aim && (aim.offer?.does ? aim.offer : (await ask(fieldsOf(aim)))?.offer);
    if (holding !== held || isSaving) return;
    if (!offer) return letGo();
    for (const [name, value] of Object.entries(fieldsOf(aim))) bar().elements[name].value = value;
    action("drop").click();
  }

  function dropAtTypedStart() {
    const field = byId("board-start").firstChild;
    const target = held.chip.closest(".board-day").dataset.lane;
    if (field.reportValidity()) drop(() => ({ target, start: field.valueAsNumber / 60_000 }));
  }

  // Saving

  document.addEventListener("htmx:beforeRequest", (event) => {
    if (event.detail.target.id !== "main") return;
    if (isSaving) return event.preventDefault();
    isSaving = true;
    const { pupil, target, spot } = bar().elements;
    const lane = (target.value || spot.value).split("-").slice(0, 2).join("-");
    const chip = `.chip[data-pupil="${pupil.value || document.activeElement.dataset.pupil}"]`;
    const button = `#board-idle button[value="${document.activeElement.value}"]:enabled`;
    refocus = [`${chip}[data-spot^="${lane}-"]`, `.board-day:not([hidden]) ${chip}`, chip, button, "#board-idle button:enabled"];
  });

  document.addEventListener("htmx:afterSwap", ({ detail }) => {
    if (detail.target.id !== "main") return;
    [held, isSaving] = [null, false];
    boardLayout.draw();
    const next = refocus.map((selector) => document.querySelector(selector)).find(Boolean);
    if (next?.closest(".board-day")?.hidden) boardLayout.show(next.closest(".board-day").dataset.day);
    next?.focus({ preventScroll: true });
    announcer.textContent = byId("board-status").textContent;
  });

  for (const failure of ["htmx:sendError", "htmx:responseError"]) {
    document.addEventListener(failure, () => {
      isSaving = false;
      letGo();
      say("", bar().dataset.failed);
    });
  }

  document.addEventListener("DOMContentLoaded", () => {
    document.body.append(announcer);
    boardLayout.draw();
    const { sought, day } = byId("board").dataset;
    if (sought) boardLayout.reveal(sought, day);
  });

  return {
    action, aimAt, aimOf, drop, dropAtTypedStart, letGo, minutesHeld, pickUp, startsOf,
    get held() { return held; },
    get isSaving() { return isSaving; },
  };
})();
