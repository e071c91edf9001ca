"""A linear system in state space."""

from __future__ import annotations

from cosim import Component, Input, InputError, Output, Parameter, State, vector

MAX_SIZE = 100


class StateSpace(Component):
    """`state' = a state + b input` and `output = c state + d input`. Its ports match any unit.

    With several inputs or outputs, the ports are `input1`, `input2` and so on. Without `d` it has no feedthrough.
    """

    a = Parameter([[-1.0]], "1", "states by states", shape=(None, None))
    b = Parameter([[1.0]], "1", "states by inputs", shape=(None, None))
    c = Parameter([[1.0]], "1", "outputs by states", shape=(None, None))
    d = Parameter(None, "1", "outputs by inputs", shape=(None, None))

    def setup(self) -> None:
        states, inputs, outputs = len(self.a), self.b.shape[1], len(self.c)
        if max(states, inputs, outputs) > MAX_SIZE:
            raise InputError(f"it takes at most {MAX_SIZE} states, inputs and outputs.", "a")
        shapes = {"a": (states, states), "b": (states, inputs), "c": (outputs, states), "d": (outputs, inputs)}
        for name, (rows, columns) in shapes.items():
            if self[name] is not None and self[name].shape != (rows, columns):
                found = " by ".join(map(str, self[name].shape))
                raise InputError(f"{name} must be {rows} by {columns}, not {found}.", name)
        self.declare("state", State("", shape=states))
        for index in range(inputs):
            self.declare(f"input{index + 1}" if inputs > 1 else "input", Input("", default=0))
        for index in range(outputs):
            self.declare(f"output{index + 1}" if outputs > 1 else "output", Output(""))

    def equations(self) -> None:
        state, given = self["state"], vector(*(self[name] for name in self.inputs))
        self.rate.state = self.a @ state + self.b @ given
        result = self.c @ state if self.d is None else self.c @ state + self.d @ given
        for index, name in enumerate(self.outputs):
            self[name] = result[index]
