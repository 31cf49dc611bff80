import { runScenarios } from '../installers/scenario-table.js';
import { shDriver } from '../installers/sh-driver.js';
import { systemTools } from '../installers/unix-account.js';

// `npm test` runs the whole table from a file under sh, which is dash here, with curl.
runScenarios(shDriver({ name: 'dash, piped', shell: ['dash'], piped: true }), { coreOnly: true });
runScenarios(shDriver({ name: 'bash, from a file', shell: ['bash'] }), { coreOnly: true });
runScenarios(
  shDriver({
    name: 'bash, piped, with GNU wget and openssl',
    shell: ['bash'],
    piped: true,
    speaksSocks: false,
    tools: () => systemTools('curl', 'sha256sum', 'shasum'),
  }),
);
