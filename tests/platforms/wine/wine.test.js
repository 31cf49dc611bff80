// One file, so that a run has one wineserver.
import { runScenarios } from '../../installers/scenario-table.js';
import { batDriver } from './bat-driver.js';
import { commandTests } from './command-tests.js';
import { scriptTests } from './script-tests.js';
import { useWine } from './wine.js';

useWine();
runScenarios(batDriver);
scriptTests();
commandTests();
