import { type Browser, type BrowserContextOptions, chromium, type Page } from "playwright-core";
import { afterAll, onTestFinished, type TestContext } from "vitest";
import { CHROMIUM } from "./programs.fixture.ts";

export interface Visitor {
  page: Page;
  /** Exceptions that the page's scripts did not catch. */
  errors: Error[];
}

/**
 * Call it at the top of a test file, whose tests then share the system's Chromium. Each `visit` is another
 * person, with cookies of their own, until the test ends: `const { page } = await visit(context, url)`.
 */
export function sharedBrowser(): (
  test: Pick<TestContext, "skip">,
  url: string,
  options?: BrowserContextOptions,
) => Promise<Visitor> {
  let browser: Promise<Browser> | undefined;
  afterAll(async () => (await browser)?.close());

  return async (test, url, options = {}) => {
    if (!CHROMIUM) return test.skip("Chromium is not installed");
    browser ??= chromium.launch({ executablePath: CHROMIUM });
    const context = await (await browser).newContext(options);
    onTestFinished(() => context.close());
    context.setDefaultTimeout(40_000);
    const page = await context.newPage();
    const errors: Error[] = [];
    page.on("pageerror", (error) => errors.push(error));
    await page.goto(url);
    return { page, errors };
  };
}
