import { runScenarios } from '../installers/scenario-table.js';
import { shDriver } from '../installers/sh-driver.js';
import { busyboxTools } from './support/shells.js';

const busybox = {
  shell: ['/bin/busybox', 'sh'],
  tools: busyboxTools,
  checksSignatures: false,
  sendsCredentials: false,
  speaksSocks: false,
};

runScenarios(shDriver({ name: 'busybox alone, piped', ...busybox, piped: true }));
runScenarios(shDriver({ name: 'busybox alone, from a file', ...busybox }), { coreOnly: true });
