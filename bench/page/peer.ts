import * as contender from 'contender';
import { stepsFor } from './steps.js';

Object.assign(globalThis, { steps: stepsFor(contender).steps });
