"""Validates Istio resources against Istio's published schemas, refusing unknown fields: validate_istio.py FILE..."""

import importlib
import sys
import types
import typing
from pathlib import Path
from unittest import mock

import pydantic
import pydantic.fields
import pydantic.main
import typing_extensions
import yaml


def load_model(api_version: str, kind: str) -> type[pydantic.BaseModel]:
    group, version = api_version.split("/")
    module = importlib.import_module(f"cloudcoil.models.istio.{group.split('.')[0]}.{version}")
    model: type[pydantic.BaseModel] = getattr(module, kind)
    return model


def leave_out_the_client() -> None:
    """The schemas come with a Kubernetes client that needs Python 3.14, and of which they use only a base class."""
    newer_typing = types.ModuleType("typing")
    vars(newer_typing).update(vars(typing), TypeVar=typing_extensions.TypeVar)
    with mock.patch.dict(sys.modules, typing=newer_typing):
        base_classes = importlib.import_module("cloudcoil.pydantic")
    sys.modules["cloudcoil.pydantic"] = base_classes
    for name, member, value in [
        ("cloudcoil.resources", "Resource", base_classes.BaseModel),
        ("cloudcoil.models.istio._lookup", "get_model", None),
    ]:
        sys.modules[name] = types.ModuleType(name)
        setattr(sys.modules[name], member, value)


def main(files: list[str]) -> int:
    leave_out_the_client()
    passed = failed = 0
    for file in files:
        for resource in yaml.safe_load_all(Path(file).read_text(encoding="utf-8")):
            try:
                load_model(resource["apiVersion"], resource["kind"]).model_validate(resource, extra="forbid")
                passed += 1
            except pydantic.ValidationError as error:
                print(f"{file}: {error}")
                failed += 1
    print(f"{passed} passed, {failed} failed")
    return int(failed > 0 or passed == 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
