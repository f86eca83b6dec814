namespace HjbLearn.Numerics.Integration;

/// <summary>Where an entry of a sparse derivative stands among a kernel's outputs.</summary>
internal readonly record struct Slot(int Row, int Column, int Index);
