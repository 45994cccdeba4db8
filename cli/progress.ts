export function printProgress({ stage, message }: { readonly stage: string; readonly message: string }): void {
  console.error(`${stage}: ${message}`);
}
