import { BaseSequencer, type TestSpecification } from "vitest/node";

const SLOWEST = [
  "tests/package.test.ts",
  "tests/faults/faults.test.ts",
  "tests/model/",
  "tests/released-example.test.ts",
  "tests/example-page.test.ts",
  "packages/tooling/scaffold/generate/generated-code.test.ts",
  "tests/scaffold.test.ts",
  "tests/tutorial.test.ts",
  "tests/getting-started.test.ts",
  "packages/tooling/bundle/",
  "packages/cli/",
  "packages/transports/jobs/",
  "packages/testing/",
  "packages/transports/web/http/endpoints/event-stream.test.ts",
  "tests/",
];

/** So that no long file is left to run alone at the end. Vitest knows the times only from an earlier run. */
export class SlowestFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    const rank = ({ moduleId }: TestSpecification): number => {
      const index = SLOWEST.findIndex((path) => moduleId.startsWith(`${this.ctx.config.root}/${path}`));
      return index < 0 ? SLOWEST.length : index;
    };
    return (await super.sort(files)).toSorted((a, b) => rank(a) - rank(b));
  }
}
