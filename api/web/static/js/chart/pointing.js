// Reading, opening and selecting a chart's periods, by mouse, finger or keyboard.

import { fill, h, svg } from "../dom.js";
import { t } from "../i18n.js";

const DRAG_PIXELS = 6;

export function pointing(edges, describe, { onOpen, onSelect }) {
  const last = edges.length - 2;
  const cursor = svg("rect.cursor");
  const selection = svg("rect.selection");
  const tip = h("div.tip", { hidden: true, "aria-live": "polite" });
  let box, x, timeAt, place, anchor, pressed;

  const cover = (shape, from, to) => {
    const [left, right] = [x(edges[Math.min(from, to)]), x(edges[Math.max(from, to) + 1])];
    const size = { x: left, width: Math.max(1, right - left), y: box.top, height: box.bottom - box.top };
    for (const [name, value] of Object.entries(size)) shape.setAttribute(name, value);
  };

  function moveTo(wanted) {
    place = Math.min(last, Math.max(0, wanted));
    cover(cursor, place, place);
    fill(tip, describe(place)).hidden = false;
    const [left, right] = [x(edges[place]) - 10 - tip.offsetWidth, x(edges[place + 1]) + 10];
    tip.style.left = `${Math.max(0, right + tip.offsetWidth < box.right ? right : left)}px`;
  }

  function leave() {
    tip.hidden = true;
    cursor.setAttribute("width", 0);
  }

  const select = () => onSelect(edges[Math.min(anchor, place)], edges[Math.max(anchor, place) + 1]);

  function onKey(event) {
    const at = place ?? -1;
    const page = Math.ceil(last / 12);
    const wanted = {
      ArrowLeft: at - 1,
      ArrowRight: at + 1,
      PageUp: at - page,
      PageDown: at + page,
      Home: 0,
      End: last,
    }[event.key];
    if (event.key === "Enter" && place !== undefined) onOpen?.(edges[place]);
    if (event.key === "Escape") leave();
    if (wanted === undefined || event.altKey) return;
    event.preventDefault();
    anchor = event.shiftKey && onSelect ? (anchor ?? place ?? 0) : undefined;
    moveTo(wanted);
    if (anchor === undefined) return;
    cover(selection, anchor, place);
    select();
  }

  function attach(holder, name) {
    if (last < 0) return;
    const placeOf = (event) => {
      const at = timeAt(event.clientX - holder.getBoundingClientRect().left);
      return edges.findLastIndex((edge) => edge <= at);
    };
    const keys = onSelect
      ? t("Arrow keys read it, Enter opens a period, Shift and arrows select.")
      : t("Arrow keys read it, Enter opens a period.");
    Object.assign(holder, {
      tabIndex: 0,
      role: "application",
      ariaLabel: `${t("Chart")}: ${name}. ${keys}`,
      onkeydown: onKey,
      onblur: leave,
    });
    holder.append(tip);
    holder.onpointerdown = (event) => {
      if (event.button) return;
      const wanted = placeOf(event);
      // A finger cannot hover: its first tap reads a period, and the second opens it.
      pressed = {
        x: event.clientX,
        opens:
          wanted >= 0 && wanted <= last && (event.pointerType !== "touch" || Math.abs(wanted - place) <= last / 50),
      };
      moveTo(wanted);
      anchor = place;
      holder.setPointerCapture(event.pointerId);
    };
    holder.onpointermove = (event) => {
      moveTo(placeOf(event));
      if (pressed && Math.abs(event.clientX - pressed.x) > DRAG_PIXELS) pressed.dragged = true;
      if (pressed?.dragged && onSelect) cover(selection, anchor, place);
    };
    holder.onpointerup = () => {
      if (pressed?.dragged && onSelect) select();
      else if (pressed?.opens && !pressed.dragged) onOpen?.(edges[place]);
      pressed = anchor = undefined;
    };
    holder.onpointercancel = () => (pressed = anchor = undefined);
    holder.onpointerleave = (event) => event.pointerType !== "touch" && leave();
  }

  function shapes(...geometry) {
    [box, x, timeAt] = geometry;
    selection.setAttribute("width", 0);
    return [selection, cursor];
  }

  return { attach, shapes };
}
