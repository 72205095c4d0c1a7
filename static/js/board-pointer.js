// The board by mouse and by finger. Dragging is for the mouse alone, so that a finger still scrolls.
"use strict";
{
  const DRAG_AFTER_PX = 5;
  const SCROLL_EDGE_PX = 50;
  const TURN_DAY_AFTER_MS = 350;
  const hand = boardHand;

  let drag = null; // {chip, x, y, grabbed, ghost}
  let pointer = null; // {x, y}
  let wasTouch = false;
  let turning = null;

  // `grabbed` is how far along the visit it was taken, from 0 to 1.
  function aimAtPoint({ x, y }, grabbed = 0.5) {
    const under = document.elementsFromPoint(x, y);
    const day = under[0]?.closest(".board-day");
    if (!day || !hand.held) return null;
    if (!drag?.ghost && under.includes(hand.held.chip)) return null;
    const spot = under.find((node) => node.matches(".chip:not(.sibling), .opening"));
    if (!boardLayout.hasAxis()) return hand.aimOf(spot);
    const lane = day.querySelector(".lane");
    if (x < lane.getBoundingClientRect().left) return null;
    return hand.aimOf(spot ?? lane, boardLayout.minutesAt(lane, x) - grabbed * hand.minutesHeld());
  }

  document.addEventListener("click", ({ target, detail, clientX: x, clientY: y }) => {
    if (target.closest("#board-cancel")) return hand.letGo();
    if (target.closest("#board-start button")) return hand.dropAtTypedStart();
    const spot = target.closest(".chip, .opening");
    if (hand.isSaving || drag?.ghost || !(spot || (hand.held && target.closest(".board-day")))) return;
    if (spot && spot === hand.held?.chip) return hand.letGo();
    if (spot?.matches(".chip") && (!hand.held || !spot.dataset.spot || spot.matches(".sibling"))) return hand.pickUp(spot);
    // Enter clicks too, but at no point.
    const aiming = detail ? () => aimAtPoint({ x, y }) : () => hand.held.aim ?? hand.aimOf(spot);
    const aim = aiming();
    // A finger cannot hover, so the first tap on a place that may break a rule says which, and the second drops.
    if (wasTouch && aim && !aim.offer?.fits && aim.target !== hand.held.aim?.target) return hand.aimAt(aim);
    hand.drop(aiming);
  });

  function scrollNearEdges() {
    if (!drag?.ghost) return;
    const head = document.querySelector(".board-head").getBoundingClientRect();
    const bottom = Math.min(document.getElementById("board-bar").getBoundingClientRect().top, innerHeight - SCROLL_EDGE_PX);
    const isOnTab = document.elementFromPoint(pointer.x, pointer.y)?.closest("[data-show]");
    const beyond = (head.top > 0 || isOnTab ? 0 : Math.min(pointer.y - head.bottom - 10, 0)) + Math.max(pointer.y - bottom, 0);
    scrollBy(0, beyond / 3);
    requestAnimationFrame(scrollNearEdges);
  }

  function startDrag() {
    drag.ghost = Object.assign(document.createElement("div"), { className: "ghost" });
    drag.ghost.append(Object.assign(drag.chip.querySelector("bdi").cloneNode(true), { hidden: false }));
    document.body.append(drag.ghost);
    if (drag.chip !== hand.held?.chip) hand.pickUp(drag.chip);
    requestAnimationFrame(scrollNearEdges);
  }

  function endDrag() {
    drag?.ghost?.remove();
    drag = null;
  }

  function follow() {
    if (hand.held && pointer) hand.aimAt(aimAtPoint(pointer, drag?.grabbed));
  }

  document.addEventListener("pointerdown", ({ pointerType, target, button, clientX: x, clientY: y }) => {
    wasTouch = pointerType === "touch";
    const chip = target.closest(".chip");
    if (!chip || wasTouch || button !== 0 || hand.isSaving) return;
    const { left, width } = chip.getBoundingClientRect();
    drag = { chip, x, y, grabbed: (x - left) / width };
  });

  document.addEventListener("pointermove", ({ pointerType, clientX: x, clientY: y }) => {
    if (pointerType === "touch") return;
    pointer = { x, y };
    if (drag && !drag.ghost && Math.hypot(x - drag.x, y - drag.y) >= DRAG_AFTER_PX) startDrag();
    if (drag?.ghost) Object.assign(drag.ghost.style, { left: `${x + 14}px`, top: `${y + 18}px` });
    follow();
  });

  document.addEventListener("pointerup", ({ target, clientX: x, clientY: y }) => {
    if (!drag?.ghost) return endDrag();
    const { grabbed, chip } = drag;
    // On a day's name, or by hours on its own place, the visit stays in hand.
    const isKept = target.closest("[data-show]") || (!boardLayout.hasAxis() && chip.contains(target));
    if (hand.held && !isKept) hand.drop(() => aimAtPoint({ x, y }, grabbed));
    // After the click that follows, which is part of this drag.
    setTimeout(endDrag);
  });

  document.addEventListener("pointerover", ({ target }) => {
    clearTimeout(turning);
    const tab = target.closest("[data-show]");
    if (tab && drag?.ghost) turning = setTimeout(boardLayout.show, TURN_DAY_AFTER_MS, tab.dataset.show);
    const flagged = target.closest("[data-faults]");
    if (flagged && !hand.held && !hand.isSaving) flagged.title = flagged.dataset.faults;
  });

  document.addEventListener("pointercancel", endDrag);
  document.addEventListener("keydown", () => (pointer = drag && pointer));
  document.addEventListener("board:offered", () => {
    hand.aimAt(null);
    if (pointer) follow();
    else if (document.activeElement.closest(".board-row")) hand.aimAt(hand.aimOf(document.activeElement));
  });
}
