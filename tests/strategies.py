"""Hypothesis strategies that several tests share."""

from hypothesis import strategies as st


@st.composite
def elements(draw, n):
    """An element on n sites that the selection rule allows."""
    upper = draw(st.text("+-", min_size=n, max_size=n))
    return upper, "".join(draw(st.permutations(upper)))
