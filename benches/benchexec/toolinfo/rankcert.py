"""The BenchExec tool-info module for rankcert. docs/many-machines.md shows its use."""

from pathlib import Path

from benchexec import result
from benchexec.tools.template import BaseTool2, UnsupportedFeatureException

# An answer counts only together with its exit status.
RESULTS: dict[tuple[str, int], str] = {
    ("YES", 0): result.RESULT_TRUE_PROP,
    ("NO", 1): result.RESULT_FALSE_TERMINATION,
    ("MAYBE", 3): result.RESULT_UNKNOWN,
}
# SV-COMP's property of termination, without its spaces.
TERMINATION: str = "CHECK(init(main()),LTL(Fend))"
FAILURES: dict[int, str] = {2: "bad input", 4: "internal fault"}


class Tool(BaseTool2):
    """Runs `rankcert prove` on one file. Certificates go to `rankcert-out`."""

    def name(self) -> str:
        return "rankcert"

    def executable(self, tool_locator: BaseTool2.ToolLocator) -> str:
        return str(tool_locator.find_executable("rankcert"))

    def version(self, executable: str) -> str:
        return str(self._version_from_tool(executable, line_prefix="rankcert"))

    def cmdline(
        self,
        executable: str,
        options: list[str],
        task: BaseTool2.Task,
        rlimits: BaseTool2.ResourceLimits,
    ) -> list[str]:
        if task.property_file is not None:
            text = Path(task.property_file).read_text(errors="replace")
            if "".join(text.split()) != TERMINATION:
                raise UnsupportedFeatureException(
                    f"rankcert decides only termination, not {task.property_file}"
                )
        limits = [limit for limit in (rlimits.cputime, rlimits.walltime) if limit]
        given = any(option.startswith("--timeout") for option in options)
        if limits and not given:
            # rankcert may take a second longer than its own limit.
            options = [*options, "--timeout", str(max(min(limits) - 1, 0.5))]
        data_model = (task.options or {}).get("data_model")
        if data_model is not None:
            defaults = {"--data-model": data_model, "--integers": "machine"}
            for flag, value in defaults.items():
                if not any(option.startswith(flag) for option in options):
                    options = [*options, flag, value]
        return [executable, "prove", *options, "--", task.single_input_file]

    def determine_result(self, run: BaseTool2.Run) -> str:
        status = run.exit_code.value
        # Warnings may come before the answer.
        for line in run.output:
            if (line.strip(), status) in RESULTS:
                return RESULTS[line.strip(), status]
        if status in FAILURES:
            return f"{result.RESULT_ERROR} ({FAILURES[status]})"
        return str(result.RESULT_ERROR)
