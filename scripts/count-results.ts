// Prints CI's last line from vitest's JSON report and the exit codes of the checks and the tests.
const [reportPath = "", checksExit, testsExit] = process.argv.slice(2);
const report = await Bun.file(reportPath)
  .json()
  .catch(() => ({ numPassedTests: 0, numFailedTests: 0, numPendingTests: 0 }));

// A file that does not load fails the run without failing a test.
const failedTests = Math.max(report.numFailedTests, testsExit === "0" ? 0 : 1);
const failed = failedTests + (checksExit === "0" ? 0 : 1);
if (report.numPendingTests > 0) console.log(`${report.numPendingTests} skipped`);
console.log(`${report.numPassedTests} passed, ${failed} failed`);
process.exit(failed === 0 && report.numPassedTests > 0 ? 0 : 1);

export {};
