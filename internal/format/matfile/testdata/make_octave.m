% Writes the Octave fixtures. Run it in this folder: octave-cli make_octave.m
M_double = [1 0 3; 4 5 0];
M_single = single(M_double);
M_uint8 = uint8(M_double);
M_int64 = int64(M_double);
M_sparse = sparse(M_double);
A = [0.1 -2.5; 1e-300 4];
negative = -int16(M_double);
logical = M_double != 0;
sparse_logical = sparse(logical);
sparse_zero = sparse(2, 2);
identity = eye(2);
diagonal = diag([2 3]);
range = 1:3;
scalar = 2.5;
empty = [];
complex = M_double + 1i;
text = 'hello';
cube = ones(2, 2, 2);
gap = [1 NaN; 3 4];
cell = {1, 'two'};
struct.x = 1;

save('-v6', 'octave_v6.mat');
save('-v7', 'octave_v7.mat');
save('-v4', 'octave_v4.mat', 'A');
save('-binary', 'octave_binary.mat', 'A');
% The default header names the user and the machine.
save_header_format_string('# Created by Octave');
save('-text', 'octave_text.mat', 'A');

% Structs, and an object of the control package.
pkg load control
clear struct
plant = struct('name', 'pendulum', 'A', M_double);
plant.inner.sparse = M_sparse;
plant.inner.none = [];
plant.single = M_single;
runs = struct('y', {1, 2});
last = 7;
save('-v6', 'octave_structs.mat', 'plant', 'runs', 'last');
sys = ss([0 1; 4 -0.1], [0; 1], [1 0], 0);
save('-v7', 'octave_ss.mat', 'sys', 'last');
