import pytest

from taarp_site.platforms import refusal


@pytest.mark.parametrize(
    ("platform", "cause"),
    [
        (("Linux", "x86_64", "2.36", 14), ""),
        (("Windows", "AMD64", "10.0.26100", 11), ""),
        (("Darwin", "arm64", "14", 14), ""),
        (("Darwin", "arm64", "13.6.1", 13), "3.11 to 3.12, not 3.13"),
        (("Darwin", "x86_64", "15.1", 14), "3.11 to 3.13, not 3.14"),
        (("Linux", "x86_64", "2.36", 15), "3.11 to 3.14, not 3.15"),
        (("Linux", "x86_64", "2.17", 11), "does not support"),
        (("Linux", "x86_64", "without glibc", 11), "does not support"),
    ],
)
def test_a_platform_without_wheels_is_refused_in_one_line(platform, cause):
    line = refusal(*platform)
    assert (bool(line), cause in line, "\n" in line) == (bool(cause), True, False)
