// A silicon die on a copper base, greased onto an aluminium cold plate. Lengths are in mm.
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 40, 30, 5};
Box(2) = {8, 6, 5, 24, 18, 2};
Box(3) = {12, 11, 7, 8, 8, 0.5};
// Makes the parts share their nodes where they touch.
BooleanFragments{ Volume{1:3}; Delete; }{}

Physical Volume("plate") = {1};
Physical Volume("base") = {2};
Physical Volume("die") = {3};
Physical Surface("channel") = Surface In BoundingBox{-1, -1, -0.1, 41, 31, 0.1};
Physical Surface("grease") = Surface In BoundingBox{7, 5, 4.9, 33, 25, 5.1};

MeshSize{ PointsOf{ Volume{1}; } } = 5;
MeshSize{ PointsOf{ Volume{2}; } } = 2.5;
MeshSize{ PointsOf{ Volume{3}; } } = 1.2;
