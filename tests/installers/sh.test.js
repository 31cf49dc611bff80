import { runScenarios } from './scenario-table.js';
import { shDriver } from './sh-driver.js';

runScenarios(shDriver());
