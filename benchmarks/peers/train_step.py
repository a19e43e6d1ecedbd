"""Times a training step of the read-out in PyTorch: FRAMES,STREAMS OUT.npz WEIGHTS.npz"""

import sys
import time

import numpy as np
import torch

CANDIDATES = 16


def step(weights: dict[str, torch.Tensor], features: torch.Tensor, midi: torch.Tensor) -> None:
    def dense(name: str, inputs: torch.Tensor) -> torch.Tensor:
        return torch.nn.functional.linear(inputs, weights[name][:-1].T, weights[name][-1])

    def squash(x: torch.Tensor) -> torch.Tensor:
        return x * torch.rsqrt(1 + x * x)

    reach = len(weights["intervals"]) // 2
    state = torch.zeros(*midi.shape[1:], len(weights["head"]) - 1)
    links = torch.randint(CANDIDATES, (*midi.shape, 1))
    states = []
    for t in range(len(midi)):
        carried = state.gather(1, links[t].expand_as(state))
        hidden = dense("encoder", torch.cat((features[t], carried), -1)).relu()
        intervals = (
            (2 * (midi[t, :, None] - midi[t, :, :, None]) + reach).long().clamp(0, 2 * reach)
        )
        table = torch.nn.functional.embedding(intervals, weights["intervals"])
        received = (table * dense("message", hidden).relu()[:, None]).sum(2)
        gate, fresh = dense("update", torch.cat((hidden, received), -1)).chunk(2, -1)
        state = carried + (0.5 + 0.5 * squash(0.5 * gate)) * (squash(fresh) - carried)
        states.append(state)
    dense("logits", dense("head", torch.stack(states)).relu()).sum().backward()


if __name__ == "__main__":
    batch, out, stored = sys.argv[1:]
    torch.set_num_threads(1)
    layers = {name: torch.tensor(w, requires_grad=True) for name, w in np.load(stored).items()}
    shape = *map(int, batch.split(",")), CANDIDATES
    inputs = torch.randn(*shape, len(layers["encoder"]) - len(layers["head"]))
    seconds = []
    for _ in range(20):
        began = time.process_time()
        step(layers, inputs, 30 + 60 * torch.rand(shape))
        seconds.append(time.process_time() - began)
    np.savez(out, cpu_s=np.median(seconds))
