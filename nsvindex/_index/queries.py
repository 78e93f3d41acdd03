# The scalar overloads overlap the array ones, as an integer is also array-like.
# mypy: disable-error-code=overload-overlap
"""The methods of an Index that are one query each."""

from __future__ import annotations

from typing import Any, overload

from numpy.typing import ArrayLike

from .._core import COUNT, EXTREME, MAX, MIN, NEXT, PREV
from .arguments import accepts_equal
from .base import IndexBase, Integer, Positions


class Queries(IndexBase):
    @overload
    def argmin(self, start: Integer = 0, stop: Integer | None = None, q: Integer = 1) -> int: ...
    @overload
    def argmin(
        self, start: ArrayLike = 0, stop: ArrayLike | None = None, q: ArrayLike = 1
    ) -> Positions: ...
    def argmin(self, start: Any = 0, stop: Any = None, q: Any = 1) -> Any:
        """Find the position of a range's minimum.

        Parameters
        ----------
        start, stop : int or array_like, optional
            The range, which is half-open. By default, the whole array.
        q : int or array_like, default 1
            Which of the ties: 1 is the leftmost, 2 the next and -1 the rightmost. Beyond the
            ties, it gives the farthest.

        Returns
        -------
        int or numpy.ndarray
            -1 if the range has no value.

        Examples
        --------
        >>> import nsvindex
        >>> index = nsvindex.build([5, 4, 5, 3, 1, 2, 6, 3, 4, 1])
        >>> index.argmin(2, 9)
        4
        >>> index.argmin(q=[1, 2, 99, -1])
        array([4, 9, 9, 9])
        """
        return self._batch(EXTREME, MIN, start=start, stop=self._stop(stop), q=q)

    @overload
    def argmax(self, start: Integer = 0, stop: Integer | None = None, q: Integer = 1) -> int: ...
    @overload
    def argmax(
        self, start: ArrayLike = 0, stop: ArrayLike | None = None, q: ArrayLike = 1
    ) -> Positions: ...
    def argmax(self, start: Any = 0, stop: Any = None, q: Any = 1) -> Any:
        """Find the position of a range's maximum.

        Parameters
        ----------
        start, stop : int or array_like, optional
            The range, which is half-open. By default, the whole array.
        q : int or array_like, default 1
            Which of the ties: 1 is the leftmost, 2 the next and -1 the rightmost. Beyond the
            ties, it gives the farthest.

        Returns
        -------
        int or numpy.ndarray
            -1 if the range has no value.

        Examples
        --------
        >>> import nsvindex
        >>> index = nsvindex.build([5, 4, 5, 3, 1, 2, 6, 3, 4, 1])
        >>> index.argmax(0, 5), index.argmax(0, 5, q=-1)
        (0, 2)
        """
        return self._batch(EXTREME, MAX, start=start, stop=self._stop(stop), q=q)

    @overload
    def count_min(self, start: Integer = 0, stop: Integer | None = None) -> int: ...
    @overload
    def count_min(self, start: ArrayLike = 0, stop: ArrayLike | None = None) -> Positions: ...
    def count_min(self, start: Any = 0, stop: Any = None) -> Any:
        """How many elements tie for a range's minimum.

        Parameters
        ----------
        start, stop : int or array_like, optional
            The range, which is half-open. By default, the whole array.

        Returns
        -------
        int or numpy.ndarray
            0 if the range has no value.

        Examples
        --------
        >>> import nsvindex
        >>> index = nsvindex.build([5, 4, 5, 3, 1, 2, 6, 3, 4, 1])
        >>> index.count_min([0, 5])
        array([2, 1])
        """
        return self._batch(COUNT, MIN, start=start, stop=self._stop(stop))

    @overload
    def count_max(self, start: Integer = 0, stop: Integer | None = None) -> int: ...
    @overload
    def count_max(self, start: ArrayLike = 0, stop: ArrayLike | None = None) -> Positions: ...
    def count_max(self, start: Any = 0, stop: Any = None) -> Any:
        """How many elements tie for a range's maximum.

        Parameters
        ----------
        start, stop : int or array_like, optional
            The range, which is half-open. By default, the whole array.

        Returns
        -------
        int or numpy.ndarray
            0 if the range has no value.

        Examples
        --------
        >>> import nsvindex
        >>> index = nsvindex.build([5, 4, 5, 3, 1, 2, 6, 3, 4, 1])
        >>> index.count_max(0, 5)
        2
        """
        return self._batch(COUNT, MAX, start=start, stop=self._stop(stop))

    @overload
    def prev_smaller(self, i: Integer, or_equal: bool = False) -> int: ...
    @overload
    def prev_smaller(self, i: ArrayLike | slice, or_equal: bool = False) -> Positions: ...
    def prev_smaller(self, i: Any, or_equal: bool = False) -> Any:
        """Find the nearest position before `i` with a smaller value.

        Parameters
        ----------
        i : int, array_like or slice
            A slice or a range is decoded in order, which is much faster. Its bounds neither wrap
            around nor clip.
        or_equal : bool, default False
            Count an equal value too.

        Returns
        -------
        int or numpy.ndarray
            -1 if there is none, or if `i` is missing.

        Examples
        --------
        >>> import nsvindex
        >>> index = nsvindex.build([5, 4, 5, 3, 1, 2, 6, 3, 4, 1])
        >>> index.prev_smaller(slice(4, 8))
        array([-1,  4,  5,  5])
        """
        return self._neighbors(PREV + accepts_equal(or_equal), MIN, i)

    @overload
    def next_smaller(self, i: Integer, or_equal: bool = False) -> int: ...
    @overload
    def next_smaller(self, i: ArrayLike | slice, or_equal: bool = False) -> Positions: ...
    def next_smaller(self, i: Any, or_equal: bool = False) -> Any:
        """Find the nearest position after `i` with a smaller value.

        Parameters
        ----------
        i : int, array_like or slice
            As for `prev_smaller`.
        or_equal : bool, default False
            Count an equal value too.

        Returns
        -------
        int or numpy.ndarray
            ``len(index)`` if there is none, or if `i` is missing.

        Examples
        --------
        >>> import nsvindex
        >>> index = nsvindex.build([5, 4, 5, 3, 1, 2, 6, 3, 4, 1])
        >>> index.next_smaller(4), index.next_smaller(4, or_equal=True)
        (10, 9)
        """
        return self._neighbors(NEXT + accepts_equal(or_equal), MIN, i)

    @overload
    def prev_larger(self, i: Integer, or_equal: bool = False) -> int: ...
    @overload
    def prev_larger(self, i: ArrayLike | slice, or_equal: bool = False) -> Positions: ...
    def prev_larger(self, i: Any, or_equal: bool = False) -> Any:
        """Find the nearest position before `i` with a larger value.

        Parameters
        ----------
        i : int, array_like or slice
            As for `prev_smaller`.
        or_equal : bool, default False
            Count an equal value too.

        Returns
        -------
        int or numpy.ndarray
            -1 if there is none, or if `i` is missing.

        Examples
        --------
        >>> import nsvindex
        >>> index = nsvindex.build([5, 4, 5, 3, 1, 2, 6, 3, 4, 1])
        >>> index.prev_larger([3, 6])
        array([ 2, -1])
        """
        return self._neighbors(PREV + accepts_equal(or_equal), MAX, i)

    @overload
    def next_larger(self, i: Integer, or_equal: bool = False) -> int: ...
    @overload
    def next_larger(self, i: ArrayLike | slice, or_equal: bool = False) -> Positions: ...
    def next_larger(self, i: Any, or_equal: bool = False) -> Any:
        """Find the nearest position after `i` with a larger value.

        Parameters
        ----------
        i : int, array_like or slice
            As for `prev_smaller`.
        or_equal : bool, default False
            Count an equal value too.

        Returns
        -------
        int or numpy.ndarray
            ``len(index)`` if there is none, or if `i` is missing.

        Examples
        --------
        >>> import nsvindex
        >>> index = nsvindex.build([5, 4, 5, 3, 1, 2, 6, 3, 4, 1])
        >>> index.next_larger(2)
        6
        """
        return self._neighbors(NEXT + accepts_equal(or_equal), MAX, i)
