% Writes the octave_* files. Run `octave make_octave_files.m` in this folder.
% Entries encode their own indices, so that a test can tell any mix-up of axes.
K = 3; L = 4; M = 2;
[k, l, m] = ndgrid(1:K, 1:L, 1:M);
h_ue_ap = 1e-6 * (k + 10 * l + 1i * m);            % N = 1, so the last axis is dropped
[r, s, a, b] = ndgrid(1:L, 1:L, 1:M, 1:M);
h_ap_ap = 1e-7 * (r + 10 * s + 1i * (a + 10 * b));
[r, s] = ndgrid(1:K, 1:K);
h_ue_ue = 1e-8 * (r + 10 * s);                     % real
uplink = logical([1 0 1]);
noise_w = 1e-13; ap_power_w = 1; ue_power_w = 0.1; reciprocity = 'transpose';
notes = {'a cell array', 3};
names = {'h_ue_ap', 'h_ap_ap', 'h_ue_ue', 'uplink', 'noise_w', 'ap_power_w', 'ue_power_w', 'reciprocity', 'notes'};
save('-v6', 'octave_v6.mat', names{:});
save('-v7', 'octave_v7.mat', names{:});
save('-hdf5', 'octave_hdf5.mat', names{:});

net = struct('H_UE_AP', single(h_ue_ap), 'H_ap_ap', single(h_ap_ap), 'h_ue_ue', h_ue_ue, 'Uplink', [1; 0; 1]);
net.notes = notes; net.more = struct('deep', 1); net.Noise_W = noise_w; net.reciprocity = reciprocity;
save('-v7', 'octave_struct.MAT', 'net', 'ap_power_w', 'ue_power_w');

[row, n, k] = ndgrid(1:L * M, 1:2, 1:K);
H = row + 100 * n + 1i * k;                        % stacked: (L M, realisations, K)
save('-v7', 'octave_stacked.mat', 'H');
