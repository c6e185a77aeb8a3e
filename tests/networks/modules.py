"""A torch module as a user would write it."""

import torch


class Hidden(torch.nn.Module):
    def __init__(self, n_inputs=6, n_hidden=8, n_outputs=2):
        super().__init__()
        self.first = torch.nn.Linear(n_inputs, n_hidden)
        self.norm = torch.nn.BatchNorm1d(n_hidden)
        self.last = torch.nn.Linear(n_hidden, n_outputs)

    def forward(self, x):
        return self.last(self.norm(self.first(x.flatten(1))).relu())
