import fc from 'fast-check';

// A fixed seed, so that a property fails on every machine or on none.
fc.configureGlobal({ seed: 20_261_221, numRuns: 200 });
