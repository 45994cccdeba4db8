export const exitCodes = { done: 0, checkFailed: 1, badInput: 2, internalFault: 70 } as const;
