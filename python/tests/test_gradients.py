import numpy as np
import pytest
import scipy.linalg
import torch
from plants import adjoint, chain, error, normal, random_problem

import laglq
import laglq.torch


@pytest.mark.parametrize("problem", [
    random_problem(1, 4, 2), random_problem(2, 3, 2, complex=True), chain(3, 0.1) + (None, None),
])
def test_against_differences_of_scipy(problem):
    def loss(a, b, q, r, e, s):
        x = scipy.linalg.solve_discrete_are(a, b, q, r, e, s, balanced=False)
        xb = adjoint(x @ b)
        k = np.linalg.solve(r + xb @ b, xb @ a + (0 if s is None else adjoint(s)))
        return np.vdot(x_bar, x).real + np.vdot(k_bar, k).real

    rng, complex = np.random.default_rng(0), np.iscomplexobj(problem[0])
    k, x, _ = laglq.dlqr(*problem[:4], problem[5], e=problem[4])
    x_bar, k_bar = (normal(rng, *m.shape, complex=complex) for m in (x, k))
    gradient = laglq.discrete_are_gradient(*problem, x=x, k=k, x_bar=x_bar, k_bar=k_bar)
    for i, (at, derivative) in enumerate(zip(problem, gradient)):
        if at is None:
            assert derivative is None
            continue
        step = 1e-7 * normal(rng, *at.shape, complex=complex)
        if i in (2, 3):
            step = step + adjoint(step)
        up, down = (loss(*problem[:i], at + h, *problem[i + 1:]) for h in (step, -step))
        scale = np.linalg.norm(derivative) * np.linalg.norm(step)
        assert abs(np.vdot(derivative, step).real - (up - down) / 2) < 1e-4 * scale


def test_failure_in_a_batch():
    k, x, _ = laglq.dlqr(1, 1, 1, 1)
    with pytest.raises(ValueError, match="problem 1: .*gradient in X has NaN"):
        laglq.discrete_are_gradient(1, 1, 1, 1, x=x, k=k, x_bar=[[[1]], [[np.nan]]])


def leaves(arrays):
    return [torch.tensor(m, requires_grad=True) for m in arrays]


@pytest.mark.parametrize("count", [4, 6])
@pytest.mark.parametrize("complex", [False, True])
def test_gradcheck(complex, count):
    inputs = leaves(random_problem(3, 3, 2, complex=complex)[:count])
    assert torch.autograd.gradcheck(laglq.torch.solve_discrete_are, inputs)


def test_gradcheck_of_a_broadcast_gain():
    def outputs(a, b, q, r, e, s):
        k, x, poles = laglq.torch.dlqr(a, b, q, r, s, e=e)
        return k, x, poles.abs().sum(-1)

    a, b, q, r, e, s = random_problem(4, 2, 1, (2, 3))
    assert torch.autograd.gradcheck(outputs, leaves([a[:, :1], b[0], q[0, 0], r, e[0, 0], s[:1]]))


def test_tensors_of_other_types():
    a, b, q, _ = chain(2, 0.1)
    r = torch.tensor(2.0, requires_grad=True)
    x = laglq.torch.solve_discrete_are(torch.tensor(a).float(), b, q.tolist(), r)
    assert x.dtype == torch.float32
    assert error(x.detach().numpy(), laglq.solve_discrete_are(a, b, q, 2)) < 1e-4
    x.mul_(2).trace().backward()
    above, below = (np.trace(laglq.solve_discrete_are(a, b, q, 2 + h)) for h in (1e-4, -1e-4))
    assert abs(r.grad.item() / ((above - below) / 1e-4) - 1) < 1e-4


def test_torch_refusals():
    with pytest.raises(np.linalg.LinAlgError, match="not stabilizable"):
        laglq.torch.solve_discrete_are(torch.tensor(2), 0, 1, 1)
    with pytest.raises(ValueError, match="q has the shape"):
        laglq.torch.solve_discrete_are(1, 1, torch.ones(1, 2), 1)
