import gc
import sys

import numba
import numpy as np
import pytest

from cellfree_gym.support.compiled import GENERAL, kernel, plain_form
from cellfree_gym.support.jit import linking, random_numbers, simd
from cellfree_gym.support.jit.kernel import Kernel, PublicNumbaWarning
from cellfree_gym.support.threads import chunk_map


@kernel
def guarded(x):
    if GENERAL and x > 0:
        return x + 1
    return x


@kernel
def twice_guarded(x):
    return guarded(guarded(x))


@kernel
def mixture(pool, out):
    random_numbers.fill_normals(random_numbers.seeded_state(pool), out[0])
    vector = simd.load(out, 0, 3)
    simd.store(out, 1, 0, simd.add_scaled(vector, guarded(0.1), simd.times_j(vector)))


@kernel
def refusing(x):
    if x[0] >= 0:
        x[0] += 1
        raise ValueError("refused")


def test_a_plain_form_leaves_out_what_its_callees_guard():
    assert [plain_form(twice_guarded)(1), twice_guarded(1), guarded(1)] == [1, 3, 2]
    assert gc.isenabled()


@pytest.mark.slow
@pytest.mark.parametrize("change", ["a module is gone", "a method is gone"])
def test_another_numba_gives_the_same_digits_by_its_public_interface(change, monkeypatch, tmp_path):
    pool, ours, public = np.arange(4, dtype=np.uint32), np.zeros((2, 16)), np.zeros((2, 16))
    mixture(pool, ours)
    assert Kernel.links_itself, "this numba is not as support/jit/linking.py expects"
    monkeypatch.setattr(Kernel, "links_itself", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    if change == "a module is gone":
        monkeypatch.delitem(sys.modules, linking.__name__)
        monkeypatch.setitem(sys.modules, "numba.core.imputils", None)
    else:
        monkeypatch.setattr(linking.Whole, "enable_object_caching", None)
    with pytest.warns(PublicNumbaWarning):
        kernel(mixture.function)(pool, public)
    assert ours[1].any()
    np.testing.assert_array_equal(public, ours)
    assert [plain_form(twice_guarded)(1), twice_guarded(1)] == [1, 3]


def test_a_kernels_own_error_is_not_taken_for_numbas():
    calls = np.zeros(1)
    with pytest.raises(ValueError, match="refused"):
        refusing(calls)
    with pytest.raises(numba.TypingError):
        guarded("text")
    assert (calls[0], Kernel.links_itself) == (1, True)


@pytest.mark.parametrize("count", [0, 1, 3, 64, 131])
@pytest.mark.parametrize("threads", [1, 2, 5])
def test_chunks_cover_all_in_order_and_keep_to_their_size(count, threads):
    found = chunk_map(lambda chunk: [(index, len(chunk)) for index in chunk], count, threads, 16)
    assert [index for index, _ in found] == list(range(count))
    assert all(size <= 16 for _, size in found)
