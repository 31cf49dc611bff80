import { runMain } from '../../cli/base/console/run-main.ts';
import { messageOf, UserError } from '../../cli/base/errors.ts';
import { printError, printLine } from '../../cli/base/text/terminal.ts';
import { typedPath } from '../../packaging/project.ts';
import { runScenario } from './run-scenario.ts';
import { loadScenarios } from './scenario.ts';
import { launchBrowser } from './terminal-page.ts';

await runMain(async () => {
  const [path, ...extra] = process.argv.slice(2);
  if (path === undefined || path.startsWith('-') || extra.length > 0) {
    throw new UserError('Usage: npm run capture -- <file|directory>');
  }
  const scenarios = await loadScenarios(typedPath(path));
  const browser = await launchBrowser();
  let failures = 0;
  for (const scenario of scenarios) {
    try {
      await runScenario(browser, scenario);
      printLine(`${scenario.name}: ${scenario.outputDir}`);
    } catch (error) {
      printError(`${scenario.name}: ${messageOf(error)}`);
      failures++;
    }
  }
  await browser.close();
  if (failures > 0) throw new UserError(`${failures} of ${scenarios.length} scenarios failed.`);
});
