      SUBROUTINE UMAT_USER(AMAT,IEL,IINT,KODE,ELCONLOC,EMEC,EMEC0,BETA,
     1 XOKL,VOJ,XKL,VJ,ITHERMAL,T1L,DTIME,TIME,TTIME,ICMD,IELAS,MI,
     2 NSTATE,XSTATEINI,XSTATE,STRE,STIFF,IORIEN,PGAUSS,ORAB,PNEWDT,
     3 IPKON)
      IMPLICIT DOUBLE PRECISION (A-H,O-Z)
      CHARACTER*80 AMAT
      PARAMETER (NS=$states,NEEDST=$heated)
      DIMENSION EMEC(6),BETA(6),ITHERMAL(*),MI(*),STRE(6),STIFF(21),
     1 XSTATEINI(NSTATE,MI(1),*),XSTATE(NSTATE,MI(1),*),PGAUSS(3),
     2 ORAB(7,*),STATE(0:NS),NEXT(0:NS),E(3,3),AXES(3,3),ROWS(3,3),
     3 AROUND(3),S(6),EXTRAS(5),D(6,7),THERMAL(7)
      DOUBLE PRECISION NEXT
      IF (INDEX(AMAT,
     1 '$name').EQ.0
     2 .OR. NSTATE.LE.NS) THEN
        WRITE (6,*) '*ERROR: use the deck lines that head the material.'
        STOP 1
      END IF
      IF (NEEDST.EQ.1 .AND. (ITHERMAL(1).EQ.0 .OR. T1L.LE.0)) THEN
        WRITE (6,*) '*ERROR: the material needs temperatures in kelvin.'
        STOP 1
      END IF
      IF (ANY(BETA.NE.0)) THEN
        WRITE (6,*) '*ERROR: the material takes no initial stress.'
        STOP 1
      END IF
      E(:,1)=(/EMEC(1),EMEC(4),EMEC(5)/)
      E(:,2)=(/EMEC(4),EMEC(2),EMEC(6)/)
      E(:,3)=(/EMEC(5),EMEC(6),EMEC(3)/)
      AXES=RESHAPE((/1,0,0,0,1,0,0,0,1/),(/3,3/))
      IF (IORIEN.GT.0) CALL TRANSFORMATRIX(ORAB(1,IORIEN),PGAUSS,AXES)
      ROWS=TRANSPOSE(AXES)
      AROUND=(/MAX(DTIME,1D-20),T1L,0D0/)
      STATE=XSTATEINI(1:NS+1,IINT,IEL)
      NEXT=0
      D=0
      CALL FEML3D(E,STATE,AROUND,ROWS,S,NEXT,EXTRAS,D,THERMAL)
      IF (.NOT.SUM(ABS(S))+SUM(ABS(NEXT))+SUM(ABS(D)).LT.HUGE(S)) THEN
        PNEWDT=0.25D0
        RETURN
      END IF
      NEXT(NS)=MAX(STATE(NS),EXTRAS(1))
      XSTATE(1:NS+1,IINT,IEL)=NEXT
      STRE=S
      IF (ICMD.EQ.3) RETURN
C     CalculiX takes the upper triangle of a symmetric tangent.
      DO J=1,6
        DO I=1,J
          STIFF(I+J*(J-1)/2)=(D(I,J)+D(J,I))/2
        END DO
      END DO
      END
