% Checks the .mat file of TestOctaveReadsOurFiles.
got = load(argv(){1});
assert(got.X, [1 0.1 1e-300; 4 5 -6]);
assert(got.residual, 1 / 3);
assert(got.solves, 7);
assert(got.certified, true);
assert(got.method, 'qz μ');
assert(got.poles, [0.5; -0.25]);
assert(isempty(got.blank) && isempty(got.none));
