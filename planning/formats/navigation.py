"""Links that open a destination in the phone's own navigation app."""

from urllib.parse import quote


def navigation_link(destination: str, user_agent: str) -> str:
    """`destination` is an address or "lat,lon". No one kind of link opens the app on every phone."""
    target = quote(destination, safe=",")
    if "Android" in user_agent:
        return f"geo:0,0?q={target}"
    if any(device in user_agent for device in ("iPhone", "iPad", "Macintosh")):
        return f"https://maps.apple.com/?daddr={target}&dirflg=d"
    return f"https://www.google.com/maps/dir/?api=1&destination={target}&travelmode=driving"
