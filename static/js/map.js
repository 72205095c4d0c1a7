// Dresses the bare map that planning/formats/maps.py makes. Users' text enters only through textContent.
"use strict";

const showMap = (() => {
  // With more markers than this, the keyboard is better served by the page's lists than by a tab stop for each.
  const MOST_TAB_STOPS = 40;
  const MOST_LABELS = 70;

  function element(tag, className, text = "") {
    return Object.assign(document.createElement(tag), { className, textContent: text });
  }

  function card(caption, linkText) {
    const box = element("div", "map-card");
    box.append(element("strong", "", caption.title));
    box.append(...(caption.details ?? []).map((line) => element("div", "", line)));
    if (caption.link && linkText) {
      box.append(Object.assign(element("a", "", linkText), { href: caption.link, target: "_top" }));
    }
    return box;
  }

  // Places on one spot, as in one postcode, fan out in a spiral so that each can be reached.
  function fanOut(turn) {
    const radius = 15 * Math.sqrt(turn);
    return L.point(radius * Math.cos(2.4 * turn), radius * Math.sin(2.4 * turn));
  }

  function dressMarker(marker, caption, offset, words, tabStop) {
    const shape = element("span", `map-shape map-${caption.kind}`, caption.badge);
    shape.classList.toggle("map-doubtful", caption.doubtful);
    if (caption.colour) shape.style.setProperty("--colour", caption.colour);
    const label = element("span", "map-label", caption.label);
    shape.append(" ", label);
    marker.options.keyboard = false;
    marker.setIcon(L.divIcon({ html: shape, className: "map-marker", iconSize: [0, 0], iconAnchor: offset.multiplyBy(-1) }));
    marker.setZIndexOffset(caption.kind === "home" ? 500 : 0);
    marker.bindPopup(() => card(caption, words.link), { offset: offset.add([0, -4]) });
    marker.getElement().removeAttribute("tabindex");
    marker.getElement().removeAttribute("role");
    shape.title = caption.title;
    if (tabStop) {
      shape.tabIndex = 0;
      shape.setAttribute("role", "button");
      // The name must hold the words that are shown, for whoever steers by voice.
      shape.setAttribute("aria-label", `${caption.badge} ${caption.label}, ${caption.title}`);
    }
    return { marker, caption, offset, shape, label, halfWidth: 7 + 4 * caption.badge.length };
  }

  function dressMarkers(layer, captions, words) {
    const turns = new Map();
    return layer.getLayers().map((marker) => {
      const spot = marker.getLatLng().toString();
      const turn = turns.get(spot) ?? 0;
      turns.set(spot, turn + 1);
      return dressMarker(marker, captions[marker.feature.id], fanOut(turn), words, captions.length <= MOST_TAB_STOPS);
    });
  }

  function dressLines(layer, captions) {
    return layer.getLayers().map((line) => {
      const caption = captions[line.feature.id];
      line.setStyle({ color: caption.colour, dashArray: caption.dashes || null });
      line.bindTooltip(() => card(caption), { sticky: true });
      return { line, caption };
    });
  }

  // Shows as many names as fit without covering a marker or each other: without tiles they are the only landmarks.
  function placeLabels(map, places) {
    const view = L.bounds([0, 0], map.getSize());
    const inView = [];
    for (const place of places) {
      place.label.hidden = true;
      const at = map.latLngToContainerPoint(place.marker.getLatLng()).add(place.offset);
      if (view.contains(at) && !place.faded) inView.push({ ...place, at });
    }
    const taken = inView.map(({ at, halfWidth }) => L.bounds(at.subtract([halfWidth, 7]), at.add([halfWidth, 7])));
    const shown = new Set();
    for (const { at, halfWidth, label, caption } of inView) {
      if (!caption.label || shown.has(caption.label) || shown.size === MOST_LABELS) continue;
      const width = Math.min(6.4 * caption.label.length, 170);
      const sides = [halfWidth + 3, -halfWidth - 3 - width].map((x) => L.bounds(at.add([x, -7]), at.add([x + width, 7])));
      const side = sides.findIndex((box) => view.contains(box) && !taken.some((other) => other.overlaps(box)));
      if (side < 0) continue;
      label.classList.toggle("map-label-left", side === 1);
      label.hidden = false;
      taken.push(sides[side]);
      shown.add(caption.label);
    }
  }

  // Returns the function that picks out one group, or all of them for null.
  function picker(map, places, routes, buttons) {
    const weight = routes.length > 10 ? 2 : 4;
    return (group) => {
      for (const { line, caption } of routes) {
        const picked = caption.group === group;
        line.setStyle({ opacity: group === null || picked ? 0.85 : 0.1, weight: picked ? 4 : weight });
        if (picked) line.bringToFront();
      }
      for (const place of places) {
        place.faded = group !== null && !place.caption.groups.includes(group);
        place.shape.classList.toggle("map-faded", place.faded);
      }
      for (const button of buttons) button.setAttribute("aria-pressed", Number(button.dataset.group) === group);
      placeLabels(map, places);
    };
  }

  function connectLegend(map, places, routes, buttons) {
    const pick = picker(map, places, routes, buttons);
    let picked = null;
    const toggle = (group) => pick((picked = group === picked ? null : group));
    for (const button of buttons) button.addEventListener("click", () => toggle(Number(button.dataset.group)));
    for (const { line, caption } of routes) line.on("click", () => toggle(caption.group));
    pick(null);
  }

  // A map that loads inside a closed panel has no size yet, and must find its places again once it has.
  function refitWhenShown(map, bounds) {
    if (map.getSize().x > 0 || !bounds.isValid()) return;
    const observer = new ResizeObserver(() => {
      if (!map.getContainer().clientWidth) return;
      observer.disconnect();
      map.invalidateSize().fitBounds(bounds, { padding: [64, 32], maxZoom: 15, animate: false });
    });
    observer.observe(map.getContainer());
  }

  // Without tiles, the roads of the map file are the background: the closer the view, the smaller the roads.
  function drawRoads(map, url) {
    const WIDTHS = [2.5, 2, 1.6, 1.3];
    map.createPane("roads").style.zIndex = 250;
    const style = { renderer: L.canvas({ pane: "roads" }), interactive: false, color: "#b4bdc6" };
    const layer = L.layerGroup().addTo(map);
    map.attributionControl.addAttribution('&copy; <a href="https://www.openstreetmap.org/copyright" target="_blank" rel="noopener">OpenStreetMap</a>');
    let latest;
    async function redraw() {
      const view = map.getBounds().pad(0.1);
      // Rounded outwards, so that the request does not point at a home.
      const edge = (degrees, round, most) => Math.max(-most, Math.min(most, round(degrees * 100) / 100));
      const asked = (latest = new URLSearchParams({
        south: edge(view.getSouth(), Math.floor, 90),
        west: edge(view.getWest(), Math.floor, 180),
        north: edge(view.getNorth(), Math.ceil, 90),
        east: edge(view.getEast(), Math.ceil, 180),
      }));
      const answer = await fetch(`${url}?${asked}`).then((response) => response.json()).catch(() => null);
      if (!answer || asked !== latest) return;
      layer.clearLayers();
      answer.roads.forEach((lines, rank) => L.polyline(lines, { ...style, weight: WIDTHS[rank] ?? 1 }).addTo(layer));
    }
    map.on("moveend", redraw);
    redraw();
  }

  return (map, markerLayer, lineLayer) => {
    const figure = map.getContainer().closest(".map-figure");
    const captions = JSON.parse(figure.querySelector("script[type='application/json']").textContent);
    const words = figure.dataset;
    L.control.zoom({ zoomInTitle: words.zoomIn, zoomOutTitle: words.zoomOut }).addTo(map);
    L.control.scale({ imperial: false }).addTo(map);
    map.attributionControl.setPrefix(false);
    // The wheel scrolls the page until the map is clicked.
    map.on("focus click", () => map.scrollWheelZoom.enable());
    map.on("blur", () => map.scrollWheelZoom.disable());
    const places = dressMarkers(markerLayer, captions.markers, words);
    connectLegend(map, places, dressLines(lineLayer, captions.lines), figure.querySelectorAll("[data-group]"));
    map.on("moveend resize", () => placeLabels(map, places));
    if (words.roads) drawRoads(map, words.roads);
    refitWhenShown(map, markerLayer.getBounds());
    document.dispatchEvent(new CustomEvent("map-shown", { detail: map }));
  };
})();
