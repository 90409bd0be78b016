"""The SARIF of a scan and the workflow that uploads it, by their validators."""

import json
import os
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

import code_base

TUTORIAL = Path(__file__).parents[2] / "docs" / "tutorial-scan.md"
# It asks for the address of the tool's web site. Without even that, the validator
# has not read the log, as happens after an unknown value of an enumeration.
NO_ADDRESS = "SARIF2005"


class CodeHosts(unittest.TestCase):
    def setUp(self):
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.folder = Path(scratch.name)

    def faults(self, log):
        """The errors and warnings by the standard's rules and by GitHub's."""
        (self.folder / "log.sarif").write_text(json.dumps(log))
        command = [os.environ["SARIF_VALIDATOR"], "validate", "log.sarif"]
        command += ["--rule-kind", "Sarif;Gh", "--output", "faults.sarif"]
        command += ["--log", "ForceOverwrite"]
        settings = os.environ | {"DOTNET_SYSTEM_GLOBALIZATION_INVARIANT": "1"}
        subprocess.run(
            command, cwd=self.folder, env=settings, capture_output=True, check=True
        )
        run = json.loads((self.folder / "faults.sarif").read_bytes())["runs"][0]
        return sorted(result["ruleId"] for result in run["results"])

    def test_the_log_is_valid(self):
        code_base.scan(self.folder)
        log = json.loads((self.folder / "scan.sarif").read_text("utf-8"))
        self.assertEqual(self.faults(log), [NO_ADDRESS])
        log["runs"][0]["unknownProperty"] = 1
        self.assertEqual(self.faults(log), ["JSON1005", NO_ADDRESS])

    def test_the_workflow_is_valid(self):
        workflow = self.folder / "workflow.yml"
        workflow.write_text(TUTORIAL.read_text().split("```yaml\n")[1].split("```")[0])
        command = [sys.executable, "-m", "check_jsonschema", workflow]
        subprocess.run([*command, "--builtin-schema", "github-workflows"], check=True)
