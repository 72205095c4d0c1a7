// Keeps a draggable pin and the latitude and longitude fields of #pin-form in step.
"use strict";

document.addEventListener("map-shown", ({ detail: map }) => {
  const form = document.getElementById("pin-form");
  const { lat, lon } = form.elements;
  const ARROWS = { ArrowUp: [0, -1], ArrowDown: [0, 1], ArrowLeft: [-1, 0], ArrowRight: [1, 0] };
  const icon = L.divIcon({ className: "map-pin", iconSize: [30, 40], iconAnchor: [15, 40] });

  function typed() {
    const [north, east] = [lat, lon].map((field) => parseFloat(field.value.replace(",", ".")));
    return Math.abs(north) <= 90 && Math.abs(east) <= 180 ? L.latLng(north, east) : null;
  }

  function moveTo(position) {
    pin.setLatLng(position);
    lat.value = position.lat.toFixed(6);
    lon.value = position.wrap().lng.toFixed(6);
  }

  const pin = L.marker(typed() ?? map.getCenter(), {
    icon,
    draggable: true,
    autoPan: true,
    title: form.dataset.pinTitle,
    zIndexOffset: 2000,
  }).addTo(map);
  if (typed() && !map.getBounds().contains(typed())) map.fitBounds(map.getBounds().extend(typed()).pad(0.1));

  pin.on("dragend", () => moveTo(pin.getLatLng()));
  map.on("click", ({ latlng }) => moveTo(latlng));
  pin.getElement().addEventListener("keydown", (event) => {
    if (!ARROWS[event.key]) return;
    event.preventDefault();
    const step = L.point(ARROWS[event.key]).multiplyBy(event.shiftKey ? 40 : 8);
    moveTo(map.unproject(map.project(pin.getLatLng()).add(step)));
    map.panInside(pin.getLatLng(), { padding: [40, 50] });
  });
  form.addEventListener("change", () => {
    if (!typed()) return;
    pin.setLatLng(typed());
    map.panInside(typed(), { padding: [40, 50] });
  });
});
