
C     One step, with the shears of the state doubled as they are stored.
C     TURN is applied to the state's tensors first. MOTION and AXES are
C     matrices. OK is false, and STATE unchanged, if the step failed.
C     The seventh row of TANGENT and THERMAL belongs to the heat.
      SUBROUTINE FEMLGO(NDI,MOTION,TURN,STATE,AROUND,AXES,STRESS,
     1 EXTRAS,TANGENT,THERMAL,OK)
      USE, INTRINSIC :: IEEE_EXCEPTIONS
      IMPLICIT DOUBLE PRECISION (A-H,O-Z)
      PARAMETER (NS=$states,NT=$tensors)
      DOUBLE PRECISION MOTION(3,3),NEW(0:NS)
      DIMENSION TURN(3,3),STATE(0:NS),OLD(0:NS),AROUND(3),AXES(3,3),
     1 STRESS(6),EXTRAS(5),TANGENT(7,6),THERMAL(7),T(3,3),FIRST(0:NT),
     2 ROWS(3,3),AXROWS(3,3),SLOPES(6,7)
      LOGICAL OK
      TYPE(IEEE_STATUS_TYPE) CALLER
      DATA FIRST /${starts}0/
      OLD=STATE
      NEW=0
      DO N=0,NT-1
        I=INT(FIRST(N))
        CALL FEMLMX(OLD(I),0.5D0,T)
        T=MATMUL(TURN,MATMUL(T,TRANSPOSE(TURN)))
        OLD(I:I+5)=(/T(1,1),T(2,2),T(3,3),T(1,2),T(1,3),T(2,3)/)
      END DO
      ROWS=TRANSPOSE(MOTION)
      AXROWS=TRANSPOSE(AXES)
C     A step in no time must still have a rate.
      AROUND(1)=MAX(AROUND(1),1D-20)
      SLOPES=0
      THERMAL=0
C     A branch that is not taken may hold 0/0, and NaN marks a failure.
C     So nothing may halt here, and the caller's flags are put back.
      CALL IEEE_GET_STATUS(CALLER)
      CALL IEEE_SET_HALTING_MODE(IEEE_ALL,.FALSE.)
      IF (NDI.EQ.3) THEN
        CALL FEML3D(ROWS,OLD,AROUND,AXROWS,STRESS,NEW,EXTRAS,SLOPES,
     1   THERMAL)
      ELSE IF (ABS(AXES(3,1))+ABS(AXES(3,2)).GT.1D-6) THEN
        WRITE (6,*) 'In plane stress, both axes must lie in the plane.'
        STOP 1
      ELSE
        CALL FEMLPS(ROWS,OLD,AROUND,AXROWS,STRESS,NEW,EXTRAS,SLOPES,
     1   THERMAL)
      END IF
      TANGENT=TRANSPOSE(SLOPES)
      OK=SUM(ABS(STRESS))+SUM(ABS(NEW))+SUM(ABS(TANGENT)).LT.HUGE(1D0)
      CALL IEEE_SET_STATUS(CALLER)
      IF (.NOT.OK) RETURN
      DO N=0,NT-1
        I=INT(FIRST(N))
        NEW(I+3:I+5)=2*NEW(I+3:I+5)
      END DO
      NEW(NS)=MAX(STATE(NS),EXTRAS(1))
      STATE=NEW
      END

C     The matrix of 11, 22, 33, 12, 13, 23, with the shears times SHEAR.
      SUBROUTINE FEMLMX(V,SHEAR,T)
      IMPLICIT DOUBLE PRECISION (A-H,O-Z)
      DIMENSION V(6),T(3,3)
      T(:,1)=(/V(1),SHEAR*V(4),SHEAR*V(5)/)
      T(:,2)=(/SHEAR*V(4),V(2),SHEAR*V(6)/)
      T(:,3)=(/SHEAR*V(5),SHEAR*V(6),V(3)/)
      END

C     The rotation whose first two columns lie along P(1:3) and P(4:6).
      SUBROUTINE FEMLAX(P,A)
      IMPLICIT DOUBLE PRECISION (A-H,O-Z)
      DIMENSION P(6),A(3,3)
      A(:,1)=P(1:3)/SQRT(SUM(P(1:3)**2))
      A(:,2)=P(4:6)-SUM(P(4:6)*A(:,1))*A(:,1)
      A(:,2)=A(:,2)/SQRT(SUM(A(:,2)**2))
      A(:,3)=CSHIFT(A(:,1),1)*CSHIFT(A(:,2),2)
     1 -CSHIFT(A(:,1),2)*CSHIFT(A(:,2),1)
      END

C     The rotation R of F = V R, by Newton's method.
      SUBROUTINE FEMLRO(F,R)
      IMPLICIT DOUBLE PRECISION (A-H,O-Z)
      DIMENSION F(3,3),R(3,3),C(3,3)
      R=F
      DO N=1,50
        C=CSHIFT(CSHIFT(R,1,1),1,2)*CSHIFT(CSHIFT(R,2,1),2,2)
     1   -CSHIFT(CSHIFT(R,1,1),2,2)*CSHIFT(CSHIFT(R,2,1),1,2)
        VOLUME=SUM(R(:,1)*C(:,1))
        IF (.NOT.VOLUME.GT.0) RETURN
        C=(C/VOLUME-R)/2
        R=R+C
        IF (MAXVAL(ABS(C)).LT.1D-14) RETURN
      END DO
      END
