"""Fitting the convolutional network, with PyTorch."""

import json
from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from benchmarks.fitting.stretches.examples import Clips
from gpuecg.beats.stretches.inputs import ROWS, STEP
from gpuecg.beats.stretches.reading import SCORE, STATES
from gpuecg.models.convolution import TAPS

_OF_A_LEAD = 3
_UNITS = (40, 32, 32, 32, 32, 32, 32, 32, SCORE.COUNT)
_SPACINGS = (1, 1, 2, 1, 2, 4, 8, 16, 1)
_BATCH = 16
_RATE, _DECAY, _MOMENTUM = 0.012, 0.02, 0.95
_DIGITS = 4


class Model(nn.Module):
    """The twin of `gpuecg.models.convolution`."""

    def __init__(self) -> None:
        super().__init__()
        inputs = [ROWS, *_UNITS[:-1]]
        inputs[_OF_A_LEAD] *= 2
        self.layers = nn.ModuleList(map(nn.Linear, [TAPS * size for size in inputs], _UNITS))

    def forward(self, values: Tensor) -> Tensor:
        """From (clips, two leads, steps, rows) to (clips, fewer steps, scores)."""
        clips = len(values)
        values = values.flatten(0, 1)[:, None].permute(0, 3, 1, 2)  # as images one pixel high
        for depth, (layer, spacing) in enumerate(zip(self.layers, _SPACINGS, strict=True)):
            if depth == _OF_A_LEAD:
                one, other = values.unflatten(0, (clips, 2)).unbind(1)
                values = torch.cat([other + (one - other).relu(), (one + other) / 2], 1)
            weight = layer.weight.view(layer.out_features, 1, TAPS, -1).permute(0, 3, 1, 2)
            result = functional.conv2d(values, weight, layer.bias, dilation=(1, spacing))
            if depth < len(self.layers) - 1:
                result = result.relu()
            is_residual = result.shape[1] == values.shape[1]
            values = result + values[..., spacing:-spacing] if is_residual else result
        return values[:, :, 0].transpose(1, 2)

    def as_json(self) -> str:
        def table(weight: Tensor, bias: Tensor) -> str:
            rows = torch.column_stack([weight, bias]).tolist()
            lines = (json.dumps([round(value, _DIGITS) for value in row]) for row in rows)
            return "[\n" + ",\n".join(lines).replace(" ", "") + "\n]"

        layers = ", ".join(table(*layer.parameters()) for layer in self.layers)
        shape = f'"of_a_lead": {_OF_A_LEAD},\n"spacings": {list(_SPACINGS)}'
        return f'{{\n{shape},\n"layers": [{layers}]\n}}\n'


def _loss(scores: Tensor, states: Tensor, beats: Tensor) -> Tensor:
    own = slice(sum(_SPACINGS), -sum(_SPACINGS))
    will_do = (states[:, own, None] >> torch.arange(len(STATES))) & 1
    chances = scores[..., : len(STATES)].softmax(-1)
    # The small term keeps a wrong label from weighing without limit.
    of_states = -((chances * will_do).sum(-1) + 1e-3).log().mean()
    targets = beats[:, own]
    weights = (targets >= 0) * torch.tensor([2.0, 2.0, 1.5])
    of_beats = functional.binary_cross_entropy_with_logits(
        scores[..., len(STATES) :], targets.clamp(min=0), weights
    )
    return of_states + of_beats


def _orthogonalised(change: Tensor) -> Tensor:
    """By Newton and Schulz, as in Muon. PyTorch's own takes 16 bits, which is slow on a CPU."""
    change = change / (change.norm() + 1e-7)
    for _ in range(4):
        square = change @ change.T
        mixed = torch.addmm(square, square, square, beta=-4.775, alpha=2.0315)
        change = torch.addmm(change, mixed, change, beta=3.4445)
    return change


def fit(parts: Sequence[Clips], batches: int) -> str:
    """The network as JSON."""
    torch.manual_seed(0)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    model, rng = Model(), np.random.default_rng(0)
    hidden = {layer.weight: torch.zeros_like(layer.weight) for layer in model.layers[:-1]}
    rest = torch.optim.Adam([one for one in model.parameters() if one not in hidden], fused=True)
    for number in range(batches):
        inputs, states, beats = _batch(parts, rng)
        model.zero_grad()
        _loss(model(inputs), states, beats).backward()
        nn.utils.clip_grad_norm_(model.parameters(), 1.0)
        rate = _RATE * min((number + 1) / 50, 1 - number / batches)
        rest.param_groups[0]["lr"] = rate / 3
        rest.step()
        with torch.no_grad():
            for weight, momentum in hidden.items():
                momentum.lerp_(weight.grad, 1 - _MOMENTUM)
                change = _orthogonalised(weight.grad.lerp(momentum, _MOMENTUM))
                weight.mul_(1 - rate * _DECAY).sub_(change, alpha=rate)
    return model.as_json()


def _batch(parts: Sequence[Clips], rng: np.random.Generator) -> tuple[Tensor, Tensor, Tensor]:
    """Each lead is turned over at random."""
    drawn = [parts[k] for k in rng.integers(len(parts), size=_BATCH)]
    rows = [rng.integers(len(part.states)) for part in drawn]
    inputs, states, beats = (
        torch.from_numpy(np.stack([getattr(p, name)[k] for p, k in zip(drawn, rows, strict=True)]))
        for name in ("inputs", "states", "beats")
    )
    inputs = inputs.float()
    inputs[..., :STEP] *= torch.randint(2, (*inputs.shape[:2], 1, 1)) * 2 - 1
    return inputs, states, beats.float()
