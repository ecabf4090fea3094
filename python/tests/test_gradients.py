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


@pytest.mark.parametrize("complex", [False, True])
def test_gradcheck_of_the_other_equations(complex):
    def outputs(a, b, q, r, e, s):
        return (
            laglq.torch.solve_continuous_are(a, b, q, r), laglq.torch.lqr(a, b, q, r, s, e=e)[0],
            laglq.torch.solve_discrete_lyapunov(a, q, e=e),
            laglq.torch.solve_continuous_lyapunov(a, q),
        )

    assert torch.autograd.gradcheck(outputs, leaves(random_problem(5, 2, 1, complex=complex)))


@pytest.mark.parametrize("time", ["discrete", "continuous"])
def test_lyapunov_gradient_against_differences_of_scipy(time):
    solve = getattr(scipy.linalg, f"solve_{time}_lyapunov")
    carry_back = getattr(laglq, f"{time}_lyapunov_gradient")
    a, _, q, _, other, _ = random_problem(6, 4, 1)
    step = 1e-6 * np.random.default_rng(0).normal(size=(4, 4))
    for q, x_bar in (q, np.eye(4)), (other, a):
        x = getattr(laglq, f"solve_{time}_lyapunov")(a, q)
        gradient = carry_back(a, q, x=x, x_bar=x_bar)
        for got, change in [
            (gradient.a, solve(a + step, q) - solve(a - step, q)), (gradient.q, 2 * solve(a, step)),
        ]:
            assert error(np.vdot(got, step), np.vdot(x_bar, change) / 2) < 1e-6


def test_care_gradient():
    """For b = q = 1, x = r(a + s) with s = √(a² + 1/r)."""
    k, x, _ = laglq.lqr(3, 1, 1, 1 / 16)
    gradient = laglq.continuous_are_gradient(3, 1, 1, 1 / 16, x=x, k=k, x_bar=1)
    assert error(np.ravel([gradient.a, gradient.q, gradient.r]), np.array([0.1, 0.1, 6.4])) < 1e-14


def test_x_is_given_without_a_gain_but_its_gradient_is_refused():
    a = torch.tensor(0.3, dtype=torch.float64, requires_grad=True)
    x = laglq.torch.solve_discrete_are(a, [[0.9, -0.5]], 1, 1e-40 * np.diag([2, 1]))
    assert abs(x.item() - 1) < 1e-15
    with pytest.raises(laglq.SolveError, match="ill-conditioned"):
        x.sum().backward()


def test_no_second_derivative_is_given_as_zero():
    r = torch.tensor(2.0, requires_grad=True)
    x = laglq.torch.solve_discrete_are(1, 1, 1, r).sum()
    slope, = torch.autograd.grad(x, r, create_graph=True)
    with pytest.raises(NotImplementedError, match="second"):
        slope.backward()


@pytest.mark.skipif(not hasattr(torch, "func"), reason="needs PyTorch 2")
@pytest.mark.parametrize("function", [
    lambda a, b, q, r: laglq.torch.solve_discrete_are(a, b, q, r, start=q),
    lambda a, b, q, r: laglq.torch.lqr(a, b, q, r)[0],
    lambda a, b, q, r: laglq.torch.solve_discrete_lyapunov(a, q * r),
])
def test_torch_func(function):
    a, b, q, _ = map(torch.tensor, chain(2, 0.1))
    prices = torch.tensor([[0.5, 1, 2], [3, 4, 5]], dtype=torch.float64)

    def output(a, r):
        return function(a, b, q, r)

    def over_prices(f):
        return torch.func.vmap(torch.func.vmap(f, (None, 0)), (None, 1), 1)

    assert torch.allclose(over_prices(output)(a, prices), output(a, prices[..., None, None]))
    want = torch.autograd.functional.jacobian(output, (a, prices[1, 2]))
    for got, part in zip(over_prices(torch.func.jacrev(output, (0, 1)))(a, prices), want):
        assert torch.allclose(got[1, 2], part)
    slope = torch.func.grad(lambda r: over_prices(output)(a, r).sum())(prices)
    assert torch.allclose(slope[1, 2], want[1].sum())
