/** For `node --import`: the process ends its standard error with its use of resources, threads included, as JSON. */
export const usageHook =
  'data:text/javascript,import{isMainThread as main}from"node:worker_threads";' +
  'if(main)process.on("exit",()=>console.error(JSON.stringify(process.resourceUsage())))';
