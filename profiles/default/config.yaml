# Snakemake loads this by itself. The workflow has its own lock, which a killed run cannot leave behind.
nolock: true
rerun-incomplete: true
# Solving for the best schedule takes longer than it saves among so few jobs.
scheduler: greedy
