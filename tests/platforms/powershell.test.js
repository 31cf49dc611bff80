import { runScenarios } from '../installers/scenario-table.js';
import { powershellDriver } from './powershell-driver.js';

runScenarios(powershellDriver());
