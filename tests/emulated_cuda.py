"""A CUDA device for machines that have none, and a count of the operators that a real one would be sent."""

import weakref
from collections import Counter
from contextlib import contextmanager
from unittest.mock import patch

import torch
from torch.nn.parameter import is_lazy
from torch.overrides import TorchFunctionMode
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

CUDA = torch.device("cuda", 0)
_on_cuda = weakref.WeakSet()


def _is_on_cuda(tensor):
    return not is_lazy(tensor) and tensor.untyped_storage() in _on_cuda


def _tensors_in(*values):
    return [leaf for leaf in tree_leaves(values) if isinstance(leaf, torch.Tensor)]


def _names_cuda(value):
    return isinstance(value, str | torch.device) and str(value).startswith("cuda")


class _Device(TorchFunctionMode):
    """The numbers stay in main memory, and their storage is marked. As on a real device, marked tensors say that they
    are on cuda, do not mix with others, and cannot be read by NumPy."""

    def __init__(self):
        super().__init__()
        self.calls = Counter()

    def __torch_function__(self, function, types, args=(), kwargs=None):
        kwargs, name = dict(kwargs or {}), function.__name__
        if name == "__get__" and function.__self__.__name__ in ("device", "is_cuda", "is_cpu") and _is_on_cuda(args[0]):
            return {"device": CUDA, "is_cuda": True, "is_cpu": False}[function.__self__.__name__]
        if name in ("__get__", "__set__") or function is torch.device:
            return function(*args, **kwargs)
        places = [
            value
            for value in (*args[1:] * (name == "to"), kwargs.get("device"))
            if isinstance(value, str | torch.device)
        ]
        tensors = _tensors_in(args, kwargs)
        on_cuda = any(map(_is_on_cuda, tensors))
        if places or name == "cpu":
            return self._moved(function, args, kwargs, on_cuda, any(map(_names_cuda, places)))
        if on_cuda:
            self._check(name, tensors)
        result = function(*args, **kwargs)
        # A copy into a tensor leaves it where it is.
        if on_cuda and name != "copy_":
            _on_cuda.update(tensor.untyped_storage() for tensor in _tensors_in(result))
        return result

    def _check(self, name, tensors):
        self.calls[name] += 1
        if name in ("numpy", "__array__"):
            raise TypeError("can't convert cuda:0 device type tensor to numpy")
        # A single number on the CPU may join in, as in torch.
        if name != "copy_" and any(tensor.dim() and not _is_on_cuda(tensor) for tensor in tensors):
            raise RuntimeError(f"{name} was given tensors on two devices, cuda:0 and cpu")

    def _moved(self, function, args, kwargs, from_cuda, to_cuda):
        args = ["cpu" if _names_cuda(value) else value for value in args]
        result = function(*args, **{key: "cpu" if _names_cuda(value) else value for key, value in kwargs.items()})
        if isinstance(result, torch.Tensor):
            result = result.clone() if from_cuda != to_cuda else result
            if to_cuda:
                _on_cuda.add(result.untyped_storage())
        return result


@contextmanager
def emulated_cuda():
    """Gives how often each of torch's functions was called on the device."""
    with patch.object(torch.cuda, "get_rng_state"), patch.object(torch.cuda, "set_rng_state"), _Device() as device:
        yield device.calls


class Operators(TorchDispatchMode):
    """Counts the operators that torch dispatches, backward passes included. Views launch no kernel."""

    def __init__(self):
        super().__init__()
        self.launched, self.views = Counter(), 0

    def __torch_dispatch__(self, operator, types, args=(), kwargs=None):
        if operator.is_view or operator is torch.ops.aten._unsafe_view.default:
            self.views += 1
        else:
            self.launched[operator.overloadpacket.__name__] += 1
        return operator(*args, **(kwargs or {}))
