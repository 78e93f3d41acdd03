# The scalar overloads overlap the array ones, as an integer is also array-like.
# mypy: disable-error-code=overload-overlap
"""The methods of an Index that are made of many queries."""

from __future__ import annotations

from typing import Any, overload

from numpy.typing import ArrayLike

from .._core import MAX, MIN
from . import recipes
from .arguments import checked_range
from .base import IndexBase, Integer, Positions, Ties


class Jobs(IndexBase):
    def rolling_argmin(
        self,
        window: Integer,
        start: Integer = 0,
        stop: Integer | None = None,
        *,
        ties: Ties = "leftmost",
    ) -> Positions:
        """Find the minimum of the window that ends at each position.

        Parameters
        ----------
        window : int
            Its length. It may reach back before `start`, and is cut short at position 0.
        start, stop : int, optional
            The positions at which the windows end.
        ties : {"leftmost", "rightmost"}, default "leftmost"

        Returns
        -------
        numpy.ndarray
            Positions; -1 for a window without a value.

        Examples
        --------
        >>> import nsvindex
        >>> nsvindex.build([5, 4, 5, 3, 1]).rolling_argmin(3)
        array([0, 1, 1, 3, 4])
        """
        return self._rolling(MIN, window, start, stop, ties)

    def rolling_argmax(
        self,
        window: Integer,
        start: Integer = 0,
        stop: Integer | None = None,
        *,
        ties: Ties = "leftmost",
    ) -> Positions:
        """Find the maximum of the window that ends at each position.

        Parameters
        ----------
        window : int
            Its length. It may reach back before `start`, and is cut short at position 0.
        start, stop : int, optional
            The positions at which the windows end.
        ties : {"leftmost", "rightmost"}, default "leftmost"

        Returns
        -------
        numpy.ndarray
            Positions; -1 for a window without a value.

        Examples
        --------
        >>> import nsvindex
        >>> nsvindex.build([5, 4, 5, 3, 1]).rolling_argmax(3)
        array([0, 0, 0, 2, 2])
        """
        return self._rolling(MAX, window, start, stop, ties)

    def downsample(
        self, bins: Integer, start: Integer = 0, stop: Integer | None = None
    ) -> Positions:
        """Choose the positions that draw a range exactly, at a width of `bins` pixels (M4).

        It needs both sides.

        Parameters
        ----------
        bins : int
            Bin ``k`` starts at ``start + k * (stop - start) // bins``.
        start, stop : int, optional

        Returns
        -------
        numpy.ndarray
            The first, least, greatest and last present element of each bin, ascending and each
            once.

        Examples
        --------
        >>> import nsvindex
        >>> index = nsvindex.build([5, 4, 5, 3, 1, 2, 6, 3, 4, 1])
        >>> index.downsample(1)
        array([0, 4, 6, 9])
        """
        return recipes.downsample(self, bins, *checked_range(start, stop, self._length))

    def local_maxima(self, order: Integer = 1) -> Positions:
        """Find the values that are above all others near them, as `scipy.signal.argrelmax` does.

        Unlike in SciPy, a missing value blocks nothing. The time grows with ``len(index) / order``.

        Parameters
        ----------
        order : int, default 1
            How many positions on each side are near.

        Returns
        -------
        numpy.ndarray
            Positions, ascending. The two ends of the array are never among them.

        Examples
        --------
        >>> import nsvindex
        >>> index = nsvindex.build([5, 4, 5, 3, 1, 2, 6, 3, 4, 1])
        >>> index.local_maxima(), index.local_maxima(order=2)
        (array([2, 6, 8]), array([6]))
        """
        return recipes.local_extremes(self, MAX, order)

    def local_minima(self, order: Integer = 1) -> Positions:
        """Find the values that are below all others near them, as `scipy.signal.argrelmin` does.

        Parameters
        ----------
        order : int, default 1
            How many positions on each side are near.

        Returns
        -------
        numpy.ndarray
            Positions, ascending. The two ends of the array are never among them.

        Examples
        --------
        >>> import nsvindex
        >>> index = nsvindex.build([5, 4, 5, 3, 1, 2, 6, 3, 4, 1])
        >>> index.local_minima()
        array([1, 4, 7])
        """
        return recipes.local_extremes(self, MIN, order)

    @overload
    def peak_bases(
        self, peaks: Integer, wlen: float | Integer | None = None, *, valleys: bool = False
    ) -> tuple[int, int]: ...
    @overload
    def peak_bases(
        self, peaks: ArrayLike, wlen: float | Integer | None = None, *, valleys: bool = False
    ) -> tuple[Positions, Positions]: ...
    def peak_bases(self, peaks: Any, wlen: Any = None, *, valleys: bool = False) -> tuple[Any, Any]:
        """Find the bases of peaks, as `scipy.signal.peak_prominences` does.

        It needs both sides.

        Parameters
        ----------
        peaks : int or array_like
            Positions. Ascending ones are fastest.
        wlen : number, optional
            A base is at most half of this from its peak.
        valleys : bool, default False
            Treat the values as negated.

        Returns
        -------
        left, right : int or numpy.ndarray
            Positions; -1 for a missing peak.

        Examples
        --------
        >>> import nsvindex
        >>> index = nsvindex.build([5, 4, 5, 3, 1, 2, 6, 3, 4, 1])
        >>> index.peak_bases(6)
        (4, 9)
        """
        return recipes.peak_bases(self, MIN if valleys else MAX, peaks, wlen)
