"""The `recorder` node: the pose topics into an MCAP bag, as they come."""

from __future__ import annotations

import sys
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mrn_inference.errors import InputError, require
from mrn_inference.nodes.poses import POSE_TYPES, Topic, Topics, patterns
from mrn_inference.nodes.settings import InputSettings, RecorderSettings
from mrn_inference.nodes.shell import Shell, run

UNUSED = ("units", "up_axis", "origins", "use_tf", "frames")
"""Messages are stored as they are, so these input settings do not apply."""


class Recorder(Shell):
    """Writes each message untouched. The bag is made when the first one arrives."""

    def __init__(self, values: Mapping[str, Any] | None = None, **options: Any) -> None:
        super().__init__("recorder", values, **options)
        inputs = self.declare(InputSettings(), skip=UNUSED)
        output = self.declare(RecorderSettings()).output
        if output is None:
            raise InputError("the parameter output must name the bag folder to write")
        self._path = Path(output).expanduser()
        if self._path.exists() and (self._path.is_file() or any(self._path.iterdir())):
            raise InputError(f"cannot record into {output}: it exists, and is not replaced")
        self._rosbag2 = require("rosbags.rosbag2", "recording")
        typesys = require("rosbags.typesys", "recording")
        self._types = typesys.get_typestore(typesys.Stores.ROS2_HUMBLE)
        self._writer: Any = None
        self._connections: dict[str, Any] = {}
        self._count = 0
        kinds = [
            kind for kind in POSE_TYPES if kind in self._types.types
        ]  # a bag defines its types
        Topics(self, patterns(inputs), kinds, self._write)

    def stop(self) -> None:
        """Complete the bag."""
        if self._writer is not None:
            self._writer.close()
            self.get_logger().info(f"recorded {self._count} poses in {self._path}")

    def _write(self, topic: Topic, data: bytes) -> None:
        received = self.get_clock().now().nanoseconds if self.on_sim_time else time.time_ns()
        try:
            self._writer = self._writer or self._open()
            if topic.name not in self._connections:
                self._connections[topic.name] = self._writer.add_connection(
                    topic.name, topic.kind, typestore=self._types
                )
            self._writer.write(self._connections[topic.name], received, data)
        except OSError as error:
            raise InputError(f"cannot write {self._path}: {error.strerror or error}") from error
        self._count += 1

    def _open(self) -> Any:
        if self._path.is_dir():
            self._path.rmdir()  # it is empty, and rosbags wants to make it
        plugin = self._rosbag2.StoragePlugin.MCAP
        writer = self._rosbag2.Writer(self._path, version=8, storage_plugin=plugin)
        writer.open()
        return writer


def main() -> int:
    """The entry point of `recorder_node`."""
    return run(Recorder)


if __name__ == "__main__":
    sys.exit(main())
