"""Each assistant keeps one colour in tables, maps, charts and PDFs."""

# Dark enough to carry white text and to stand out on a map; neighbours in the list differ most.
_PALETTE = (
    "#1f66b3", "#c2410c", "#15803d", "#a21caf", "#0e7490", "#b91c1c", "#6d28d9", "#8a6d00",
    "#be185d", "#3f6212", "#1e3a8a", "#92400e", "#0f766e", "#701a75", "#475569", "#d12f6a",
    "#4f46e5", "#5b7a00", "#7f1d1d", "#0369a1", "#a85b00", "#14532d", "#8b46c9", "#6b5b4d",
)  # fmt: skip


def colour_of(assistant_id: int | str) -> str:
    return _PALETTE[(int(assistant_id) - 1) % len(_PALETTE)]
